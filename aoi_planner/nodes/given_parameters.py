"""Reads the parameters in a process's arguments and parameter files, as the user wrote them.

ROS hands a node only the values that are meant for it, after guessing their types. It does not say
where a value came from, which sections it passed over, or that `True` was written as `y`. This
module reads the same arguments again to find that out. It does not need ROS.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import yaml

_EVERY_NODE = "/**"
_PARAMETER_FLAGS = ("-p", "--param")
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


class Section(NamedTuple):
    """Holds the parameters under one heading of a file, or the one parameter of a `-p`."""

    heading: str
    """The nodes that it is for, such as `/**/aoi_planner`."""
    texts: dict[str, str]
    """Each parameter's value as it was written. That of a list is empty."""
    file: str = ""
    """The parameter file, or an empty text for the command line."""

    @property
    def node_name(self) -> str:
        """The node's name in the heading, or an empty text if a wildcard stands for it."""
        name = self.heading.rpartition("/")[2]
        return "" if name in _WILDCARDS else name

    def is_for(self, full_name: str) -> bool:
        """Return whether ROS gives this section to the node with this fully qualified name."""
        parts = filter(None, self.heading.split("/"))
        pattern = "".join(_WILDCARDS.get(part, f"/{re.escape(part)}") for part in parts)
        return re.fullmatch(pattern, full_name) is not None


class GivenParameters:
    """Holds the sections that a process was started with, in the order of its arguments."""

    def __init__(self, arguments: Sequence[str]) -> None:
        self.sections: list[Section] = []
        self.files: list[str] = []
        """The parameter files that could be read again here."""
        self.stray: list[str] = []
        """The `name:=value` and `--params-file` arguments from which ROS takes no parameter."""
        is_for_ros = False
        for flag, word in pairwise(["", *arguments]):
            is_for_ros = flag == "--ros-args" or (is_for_ros and flag != "--")
            if is_for_ros and flag == "--params-file":
                self._read(word)
            elif is_for_ros and flag in _PARAMETER_FLAGS:
                target, _, text = word.partition(":=")
                heading, _, name = target.rpartition(":")
                self.sections.append(Section(heading or _EVERY_NODE, {name: text.strip()}))
            elif ":=" in word or (word == "--params-file" and not is_for_ros):
                self.stray.append(word)

    def sections_with(self, full_name: str, name: str) -> list[Section]:
        """Return the sections that give this parameter to the node with this full name."""
        return [
            section
            for section in self.sections
            if name in section.texts and section.is_for(full_name)
        ]

    def as_text(self, full_name: str, name: str, value: object) -> object:
        """Return a text parameter as it was written, if ROS took it for a number or for true/false.

        A path that is true or false is left as it is, and so refused: `tlog_file:=false` is not
        meant as the name of a file.
        """
        is_switch = isinstance(value, bool) and name.endswith("_file")
        if is_switch or not isinstance(value, int | float):
            return value
        texts = [section.texts[name] for section in self.sections_with(full_name, name)]
        return texts[-1] if texts and str(value) not in texts else str(value)

    def _read(self, file: str) -> None:
        """Add the file's sections. ROS has accepted the file, so a failure here is passed over."""
        try:
            if not Path(file).is_file():  # A pipe can be read only once.
                return
            documents = list(yaml.compose_all(Path(file).read_bytes(), yaml.SafeLoader))
        except (OSError, yaml.YAMLError):
            return
        self.files.append(file)
        for document in documents:
            self.sections += _sections(document, [], file)


def _entries(node: yaml.Node) -> list[tuple[str, yaml.Node]]:
    """Return the keys and values of a YAML mapping, even repeated ones. Other nodes have none."""
    pairs = node.value if isinstance(node, yaml.MappingNode) else []
    return [(str(key.value), value) for key, value in pairs]


def _sections(node: yaml.Node, keys: list[str], file: str) -> Iterator[Section]:
    """Yield the sections below these keys. A namespace may be written as a key of its own."""
    for key, value in _entries(node):
        if key == "ros__parameters":
            yield Section("/".join(keys), dict(_texts(value, "")), file)
        else:
            yield from _sections(value, [*keys, key], file)


def _texts(node: yaml.Node, prefix: str) -> Iterator[tuple[str, str]]:
    """Yield each parameter's name and text. ROS joins nested keys with a dot."""
    for key, value in _entries(node):
        if isinstance(value, yaml.MappingNode):
            yield from _texts(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value.value if isinstance(value, yaml.ScalarNode) else ""
