"""The result of `solve`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Solution:
    """A cycle, and how good it is."""

    order: list[int]
    """Starts with 0, the server. A later 0 is a drop-off. The closing 0 is left out."""
    mai_s: float
    """The maximum Age-of-Information of the cycle."""
    lower_bound_s: float
    """No route that the call allowed has a lower MAI."""
    proven_optimal: bool
    """Whether the MAI meets the bound."""
    single_loop_mai_s: float
    """The MAI of the best single loop found, to show what the drop-offs gain."""
