"""Who is who on a MAVLink network."""

from typing import NamedTuple


class Address(NamedTuple):
    system: int
    component: int

    def __str__(self) -> str:
        return f"{self.system}/{self.component}"
