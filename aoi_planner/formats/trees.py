"""JSON and XML from other programs, within limits."""

import io
import json
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, SubElement, indent, tostring

from aoi_planner.patrol.errors import InputError

MAX_DEPTH = 100
TOO_DEEP = f"it is nested deeper than the limit of {MAX_DEPTH} levels"
_MAX_ELEMENTS = 1_000_000
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def parse_json(text: str) -> Any:
    """Numbers stay text, so that an id such as 1.10 is kept as it was written."""
    try:
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    level = [document]
    for _ in range(MAX_DEPTH):
        nested = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for items in nested for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(TOO_DEEP)
    return document


def member(parent: Any, name: str, kind: type) -> Any:
    """A JSON object's list, object or text. One that is missing or null is empty."""
    if not isinstance(parent, dict):
        raise InputError(f"expected an object with {name!r}")
    value = parent.get(name)
    if value is not None and not isinstance(value, kind):
        shape = {"list": "a list", "dict": "an object"}.get(kind.__name__, "a single value")
        raise InputError(f"{name!r} must be {shape}")
    return kind() if value is None else value


def pair(values: Any) -> tuple[str, str]:
    """The first two numbers of a JSON list."""
    if (
        not isinstance(values, list)
        or len(values) < 2
        or any(isinstance(value, dict | list | bool) for value in values[:2])
    ):
        raise InputError(f"{json.dumps(values)[:60]} is not a pair of coordinates")
    return values[0] or "", values[1] or ""


def parse_xml(text: str) -> Element:
    """Tags lose their namespaces, which differ between versions and writers."""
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
            if count > 2 * _MAX_ELEMENTS:
                raise InputError(f"it has more than the limit of {_MAX_ELEMENTS:,} elements")
    except DefusedXmlException:
        raise InputError("it defines XML entities, which are not expanded: remove them") from None
    except ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    root: Element = element
    return root


def texts(element: Element) -> Iterator[tuple[str, str]]:
    """The tag and text of each child that has only text."""
    return ((child.tag, (child.text or "").strip()) for child in element if len(child) == 0)


def printable(text: str) -> str:
    return _NOT_XML.sub("\ufffd", text)


def child(parent: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    element = SubElement(parent, tag, attributes)
    element.text = text and printable(text)
    return element


def dump_xml(root: Element) -> str:
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n'
