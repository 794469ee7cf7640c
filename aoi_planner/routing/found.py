"""What an algorithm hands back."""

from typing import NamedTuple

PROOF_TOLERANCE = 1e-9  # A bound this close to the MAI, relatively, counts as meeting it.


class Found(NamedTuple):
    order: list[int]
    bound_s: float
    single_loop: list[int]
    """The best single loop that was seen on the way."""
