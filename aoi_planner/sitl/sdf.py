"""Reads Gazebo's XML files as leniently as Gazebo does.

Gazebo takes a name such as `gz:type` literally, whether or not its prefix is declared, and it
allows `--` inside a comment. ElementTree's own parser would refuse such a file, or change the
prefix when the file is written again.
"""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from aoi_planner.formats.files import blaming, read_bytes
from aoi_planner.formats.text import decode
from aoi_planner.patrol.errors import InputError

_COMMENT = re.compile(r"<!--.*?-->", re.DOTALL)


def read_sdf(path: Path) -> Element:
    with blaming(path):
        return parse_sdf(decode(read_bytes(path))[0])


def parse_sdf(text: str) -> Element:
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = builder.start
    parser.EndElementHandler = builder.end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = _refuse_entities
    # A comment gives way to its line breaks, so that an error names the right line.
    text = _COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"it is not well-formed XML: {error}") from None
    return builder.close()


def _refuse_entities(*_: object) -> None:
    raise InputError("it declares XML entities, which Gazebo does not read")
