"""Parses the JSON and XML of other programs within limits, and helps to write XML.

A user's file may be malformed or hostile. So the depth of nesting and the number of XML elements
are limited, XML entities are never expanded, and a value of the wrong type is an `InputError` that
says what was expected.
"""

import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

import numpy as np

from aoi_planner.core.errors import InputError
from aoi_planner.core.text import printable

MAX_DEPTH = 100
TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_MAX_ELEMENTS = 1_000_000
_GAP = re.compile(r"[\s\x1e]*")  # This stands between the documents of a stream (RFC 7464).
_LINES_AND_AREAS = ("linestring", "multilinestring", "polygon", "multipolygon")


def parse_json(text: str) -> Any:
    """Return the document with its numbers as text, so that an id such as 1.10 stays as written.

    Documents that follow each other, as in a stream of JSON, are returned as a list. The lines and
    rings under a key `coordinates` become arrays of numbers, which take a tenth of the memory.
    """
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_hook=_with_arrays
    )
    documents: list[Any] = []
    start = _gap_end(text, 0)
    try:
        while start < len(text) or not documents:
            document, end = decoder.raw_decode(text, start)
            documents.append(document)
            start = _gap_end(text, end)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    document = documents if len(documents) > 1 else documents[0]
    level = [document] if isinstance(document, dict | list) else []
    for _ in range(MAX_DEPTH):
        nested = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(TOO_DEEP)
    return document


def _gap_end(text: str, start: int) -> int:
    found = _GAP.match(text, start)
    return found.end() if found else start


def _with_arrays(entry: dict[str, Any]) -> dict[str, Any]:
    if "coordinates" in entry and str(entry.get("type")).lower() in _LINES_AND_AREAS:
        entry["coordinates"] = _arrays(entry["coordinates"])
    return entry


def _arrays(value: Any, depth: int = 0) -> Any:
    """Return nested lists with each list of pairs of finite numbers turned into an array."""
    if not (isinstance(value, list) and value and isinstance(value[0], list)) or depth > 2:
        return value
    if value[0] and isinstance(value[0][0], list):
        return [_arrays(part, depth + 1) for part in value]
    with suppress(ValueError, TypeError):
        if (size := len(value[0])) >= 2 and set(map(len, value)) == {size}:
            numbers = map(float, chain.from_iterable(value))
            rows = np.fromiter(numbers, float, size * len(value)).reshape(-1, size)[:, :2]
            if np.isfinite(rows).all():
                return rows
    return value


def member(parent: Any, name: str, kind: type) -> Any:
    """Return the value under `name` in a JSON object, which must be of the type `kind`.

    `kind` is `list`, `dict` or `str`. A value that is missing or null is returned as an empty one.
    """
    if not isinstance(parent, dict):
        raise InputError(f"expected an object with {name!r}")
    value = parent.get(name)
    if value is not None and not isinstance(value, kind):
        shape = {"list": "a list", "dict": "an object"}.get(kind.__name__, "a single value")
        raise InputError(f"{name!r} must be {shape}")
    return kind() if value is None else value


def pair(values: Any) -> tuple[str, str]:
    """Return the text of the first two numbers of a JSON list, with "" for a null."""
    if (
        not isinstance(values, list)
        or len(values) < 2
        or any(isinstance(value, dict | list | bool) for value in values[:2])
    ):
        raise InputError(f"{json.dumps(values, default=str)[:60]} is not a pair of coordinates")
    return values[0] or "", values[1] or ""


def parse_xml(text: str) -> Element:
    """Return the root element. Tags lose their namespaces, which differ by version and program."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import iterparse

    depth = 0
    for prefix in ("xsi", "gx", "atom"):  # Google Earth opens files that never declare these.
        if f"xmlns:{prefix}" not in text:
            text = re.sub(r"<(kml|gpx)\b", rf'\g<0> xmlns:{prefix}="{prefix}"', text, count=1)
    try:
        events = iterparse(io.StringIO(text.lstrip()), ("start", "end"))
        for count, (event, element) in enumerate(events):
            depth += 1 if event == "start" else -1
            element.tag = element.tag.rpartition("}")[2]
            if depth > MAX_DEPTH:
                raise InputError(TOO_DEEP)
            if count > 2 * _MAX_ELEMENTS:  # Each element has a start event and an end event.
                raise InputError(f"it has more than the limit of {_MAX_ELEMENTS:,} elements")
    except DefusedXmlException:
        raise InputError("it defines XML entities, which are not expanded: remove them") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    root: Element = element
    return root


def texts(element: Element) -> Iterator[tuple[str, str]]:
    """Return the tag and the text of each child element that has no children of its own."""
    return ((child.tag, (child.text or "").strip()) for child in element if len(child) == 0)


def child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    """Append a new element to `parent` and return it. Its text is made valid for XML."""
    element = SubElement(parent, tag, attributes)
    element.text = text and printable(text)
    return element


def dump_xml(root: Element) -> str:
    """Indent the tree in place, and return it as text with an XML declaration."""
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
