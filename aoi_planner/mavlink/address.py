"""Defines the address of a sender or a receiver on a MAVLink network."""

from typing import NamedTuple


class Address(NamedTuple):
    """Holds a system id and a component id."""

    system: int
    component: int

    def __str__(self) -> str:
        return f"{self.system}/{self.component}"
