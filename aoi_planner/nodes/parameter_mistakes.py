"""Finds the parameters that a node was given and that ROS drops in silence.

ROS ignores a parameter that the node does not declare, and a section whose heading does not match
the node. A misspelt height, fence or endurance would then leave the drone on the default. Not all
that is ignored is a mistake, because one file usually serves several nodes. This module tells the
two apart, and does not need ROS.
"""

import logging
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import SequenceMatcher
from typing import NamedTuple

from aoi_planner.nodes.given_parameters import GivenParameters, Section

_ALIKE = 0.75  # Two names that are at least this similar are taken for spellings of one name.
_ROS_PARAMETERS = ("use_sim_time", "start_type_description_service")
_ROS_PREFIX = "qos_overrides."


class Mistake(NamedTuple):
    """Holds a report, and a level of `logging` that is lower the likelier it is to be harmless."""

    level: int
    text: str


class ParameterCheck:
    """Checks what one node was given against the parameters of all our nodes."""

    def __init__(
        self,
        given: GivenParameters,
        known: Mapping[str, Callable[[], Collection[str]]],
        kind: str,
        full_name: str,
    ) -> None:
        """`known` is `KNOWN_PARAMETERS`, and `kind` is this node's key in it."""
        self._given = given
        self._known = known
        self._kind = kind
        self._full_name = full_name
        self._own = [*known[kind](), *_ROS_PARAMETERS]

    def mistakes(self, received: Mapping[str, object]) -> list[Mistake]:
        """Return the mistakes. `received` has the values that ROS found for this node."""
        unknown = (
            known
            for known in received
            if known not in self._own and not known.startswith(_ROS_PREFIX)
        )
        found = [*map(self._unknown, sorted(unknown)), *map(self._missed, ["", *self._given.files])]
        found += [
            self._overruled(name, value) for name, value in received.items() if name in self._own
        ]
        return [*filter(None, found), *self._stray()]

    def _unknown(self, name: str) -> Mistake | None:
        """Report a parameter that this node lacks, unless it is shared with one that has it."""
        sections = self._given.sections_with(self._full_name, name)
        is_shared = all(section.file and not section.node_name for section in sections)
        if owner := self._owner(name):
            text = f"the parameter {name} is ignored: it belongs to {owner}"
            return None if is_shared else Mistake(logging.ERROR, text)
        nearest = _nearest(name, self._own)
        of_any_node = _nearest(name, (known for names in self._known.values() for known in names()))
        if _likeness(name, nearest) < _ALIKE <= _likeness(name, of_any_node):
            nearest = of_any_node
        whose = "" if nearest in self._own else f", of {self._owner(nearest)}"
        # A wildcard section may also serve nodes that are not ours.
        is_foreign = is_shared and _likeness(name, nearest) < _ALIKE
        return Mistake(
            logging.WARNING if is_foreign else logging.ERROR,
            f"the unknown parameter {name} is ignored: the nearest is {nearest}{whose}",
        )

    def _overruled(self, name: str, value: object) -> Mistake | None:
        """Report a parameter that was given twice, if ROS has kept the earlier value.

        It does so if the earlier one is a whole number and the later one is not, and with some
        orders of the headings.
        """
        texts = [
            section.texts[name] for section in self._given.sections_with(self._full_name, name)
        ]
        if not any(_spells(text, value) for text in texts) or _spells(texts[-1], value):
            return None
        text = f"{name}:={texts[-1]} is ignored: ROS has kept the earlier {value}, so give it once"
        return Mistake(logging.ERROR, text)

    def _owner(self, name: str) -> str | None:
        return next((kind for kind, names in self._known.items() if name in names()), None)

    def _missed(self, file: str) -> Mistake | None:
        """Report a file, or the command line, whose section for this node does not reach it."""
        sections = [section for section in self._given.sections if section.file == file]
        if file and not sections:
            text = f"{file} is ignored: it is no parameter file, as it has no ros__parameters"
            return Mistake(logging.ERROR, text)
        reaching = [section for section in sections if section.is_for(self._full_name)]
        meant = [
            section
            for section in sections
            if section not in reaching and self._seems_meant(section)
        ]
        if any(section.node_name for section in reaching) or not (meant or (file and not reaching)):
            return None
        headings = ", ".join(dict.fromkeys(section.heading for section in meant or sections))
        name = self._full_name.rpartition("/")[2]
        text = (
            f"{file or 'the command line'} has no section for this node, {self._full_name}, "
            f"only for {headings}"
        )
        if not meant and any(section.node_name in self._known for section in sections):
            return Mistake(logging.INFO, text)
        # A heading with another namespace may be for another drone's node of the same name.
        is_for_a_twin = meant and all(
            section.heading.strip("/").endswith(f"/{name}") for section in meant
        )
        level = logging.WARNING if is_for_a_twin else logging.ERROR
        return Mistake(level, f"{text}: write {f'/**/{name}' if file else name} instead")

    def _seems_meant(self, section: Section) -> bool:
        """Return whether the heading has this node's name, or nearly so, or a wildcard for it."""
        name = section.node_name
        if not name:
            return any(text in self._own for text in section.texts)
        is_alike = _nearest(name, self._known) == self._kind and (
            _likeness(name, self._kind) >= _ALIKE
        )
        return is_alike or name == self._full_name.rpartition("/")[2]

    def _stray(self) -> Iterator[Mistake]:
        """Report each argument that is written like a parameter, but lacks its flags."""
        for word in self._given.stray:
            if word == "--params-file":
                yield Mistake(logging.ERROR, f"{word} is ignored: put --ros-args before it")
            elif word.partition(":=")[0] in self._own:
                yield Mistake(logging.ERROR, f"{word} is ignored: write --ros-args -p {word}")


def _spells(text: str, value: object) -> bool:
    """Return whether this text is a way to write the value."""
    if isinstance(value, bool):
        return text.lower() in (
            ("true", "yes", "y", "on") if value else ("false", "no", "n", "off")
        )
    with suppress(ValueError):
        if float(text) == value:
            return True
    return text.strip("'\"") == str(value)


def _nearest(name: str, candidates: Iterable[str]) -> str:
    """Return the most similar name. A flag such as `--fence` stands for `fence_file`."""
    return max(candidates, key=lambda known: (known == f"{name}_file", _likeness(name, known)))


def _likeness(written: str, real: str) -> float:
    """Return how similar two names are, from 0 to 1. A name that is only cut short is alike."""
    written = written.lower().rpartition(".")[2]
    ratio = SequenceMatcher(None, written, real).ratio()
    is_cut_short = len(written) >= 3 and (real.startswith(written) or real.endswith(written))
    return _ALIKE + (1 - _ALIKE) * ratio if is_cut_short else ratio
