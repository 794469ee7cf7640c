"""Our own JSON formats, each with a name, a version and a JSON Schema."""

import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match

from aoi_planner.patrol.errors import InputError

Json = dict[str, Any]


def header(kind: str) -> Json:
    """The `format` and `version` that this release writes."""
    properties = _validator(kind).schema["properties"]
    return {"format": properties["format"]["const"], "version": properties["version"]["maximum"]}


def parse(text: str, kind: str) -> Json:
    """A document that follows `<kind>.schema.json`. Keys that we do not know are let through."""
    try:
        document = json.loads(text, parse_float=_finite, parse_int=_whole, parse_constant=_finite)
        json.dumps(document, ensure_ascii=False).encode()  # JSON can spell half a surrogate pair.
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}") from None
    ours = header(kind)
    if not isinstance(document, dict) or document.get("format") != ours["format"]:
        raise InputError(f'not a {kind} document: "format" must be "{ours["format"]}"')
    version = document.get("version")
    if isinstance(version, int) and version > ours["version"]:
        raise InputError(
            f"{kind} version {version} is newer than version {ours['version']}, "
            "which this release reads; upgrade aoi_planner"
        )
    if fault := best_match(_validator(kind).iter_errors(document)):
        where = "/".join(str(part) for part in fault.absolute_path) or kind
        raise InputError(f"{where}: {fault.message[-200:]}")
    return document


def _finite(text: str) -> float:
    if not math.isfinite(float(text)):
        raise ValueError(f"{text[:20]} is not a finite number")
    return float(text)


def _whole(text: str) -> int:
    _finite(text)
    return int(text)


@cache
def _validator(kind: str) -> Any:
    schema = files("aoi_planner.formats").joinpath(f"{kind}.schema.json").read_text("utf-8")
    return Draft7Validator(json.loads(schema))
