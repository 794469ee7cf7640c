"""Reads Gazebo's XML files as leniently as Gazebo does.

Gazebo takes a name such as `gz:type` literally, whether or not its prefix is declared, and it
allows `--` inside a comment. ElementTree's own parser would refuse such a file, or change the
prefix when the file is written again.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from aoi_planner.core.errors import InputError, blaming
from aoi_planner.formats.files import read_bytes
from aoi_planner.formats.parsing.text import decode

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def read_sdf(path: Path) -> Element:
    """Return the root element of an XML file. An `InputError` names the file."""
    with blaming(path):
        return parse_sdf(decode(read_bytes(path))[0])


def parse_sdf(text: str) -> Element:
    """Return the root element of the text. Raise `InputError` for bad XML or declared entities."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_entities
    # A comment is replaced by its line breaks, so that an error names the right line.
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    try:
        parser.Parse(_blank_start_moved_behind_first_tag(text), True)
    except expat.ExpatError as error:
        raise InputError(f"it is not well-formed XML: {error}") from None
    return builder.close()


def _blank_start_moved_behind_first_tag(text: str) -> str:
    """Nothing may stand before an XML declaration, but later lines should keep their numbers."""
    body = text.lstrip()
    return body.replace(">", ">" + text[: len(text) - len(body)], 1)


def _refuse_entities(*_: object) -> None:
    raise InputError("it declares XML entities, which Gazebo does not read")
