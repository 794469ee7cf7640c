"""What an algorithm hands back."""

from typing import NamedTuple

_PROOF_TOLERANCE = 1e-9


class Found(NamedTuple):
    order: list[int]
    bound_s: float
    single_loop: list[int]
    """The best single loop that was seen on the way."""


def proves(bound: float, value: float) -> bool:
    """Whether a lower bound meets a value, rounding aside."""
    return bound >= value * (1 - _PROOF_TOLERANCE)
