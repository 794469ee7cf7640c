"""Describes the programs that make up a simulation."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Program:
    """One program to run. Its fields are plain values, so that it can be stored as JSON."""

    name: str
    command: list[str]
    folder: str
    environment: dict[str, str] = field(default_factory=dict)
    """What is added to the caller's environment."""
    ready_command: list[str] = field(default_factory=list)
    """If given, later programs wait until this command prints every text of `ready_texts`."""
    ready_texts: list[str] = field(default_factory=list)
    essential: bool = True
    """Whether the simulation ends when this program does."""
