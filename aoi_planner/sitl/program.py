"""Describes the programs that make up a simulation."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Program:
    """Describes one program to run. Its fields are plain values, so it can be stored as JSON."""

    name: str
    command: list[str]
    folder: str
    """The working directory of the program."""
    environment: dict[str, str] = field(default_factory=dict)
    """The variables that are added to the launcher's own environment."""
    ready_command: list[str] = field(default_factory=list)
    """If given, later programs wait until this command prints every text of `ready_texts`."""
    ready_texts: list[str] = field(default_factory=list)
    essential: bool = True
    """Whether the simulation ends when this program does."""
