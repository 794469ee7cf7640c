"""Checks our own JSON documents, each of which has a format name, a version and a JSON Schema.

The `kind` of a document is `plan` or `state`, and its schema is `formats/<kind>.schema.json`. The
name and the version are defined only there. Keys that we do not know are let through, so a later
release can add some. A newer version is refused, because it could be misunderstood.
"""

import json
import math
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any

from jsonschema import Draft7Validator
from jsonschema.exceptions import best_match
from jsonschema.validators import extend

from aoi_planner.core.errors import InputError

Json = dict[str, Any]


def header(kind: str) -> Json:
    """Return the `format` and `version` keys that this release writes for this kind of document."""
    properties = _validator(kind).schema["properties"]
    return {"format": properties["format"]["const"], "version": properties["version"]["maximum"]}


def parse(text: str, kind: str) -> Json:
    """Return the document in the text, or raise `InputError` if it does not follow its schema."""
    try:
        document = json.loads(text, parse_float=_finite, parse_int=_whole, parse_constant=_finite)
        # JSON can spell half a surrogate pair, which is not valid text. Encoding it fails here.
        json.dumps(document, ensure_ascii=False).encode()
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
    """Return the integer, or raise `ValueError` if it is too large for a float."""
    _finite(text)
    return int(text)


@cache
def _validator(kind: str) -> Any:
    schema = files("aoi_planner.formats").joinpath(f"{kind}.schema.json").read_text("utf-8")
    return extend(Draft7Validator, {"items": _items})(json.loads(schema))


def _items(validator: Any, wanted: Any, items: Any, schema: Any) -> Iterator[Any]:
    """Check a list's items. The many corners of zones are passed quickly, if they are all good."""
    are_positions = wanted == {"$ref": "#/definitions/position"} and isinstance(items, list)
    if not (are_positions and all(map(_is_a_position, items))):
        yield from Draft7Validator.VALIDATORS["items"](validator, wanted, items, schema)


def _is_a_position(item: Any) -> bool:
    return isinstance(item, dict) and {type(item.get("lat")), type(item.get("lon"))} <= {int, float}
