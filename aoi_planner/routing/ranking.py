"""Keeps short sorted lists in fixed arrays, because kernels cannot allocate memory."""

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.kernel import helper


@helper
def rank(node: int, key: float, nodes: Ints, keys: Floats, last: int) -> None:
    """Insert a node and its key into the two arrays, keeping them in ascending order of key.

    The entries before index `last` must be sorted already. The entry at `last` is overwritten.
    """
    k = last
    while k > 0 and keys[k - 1] > key:
        nodes[k], keys[k] = nodes[k - 1], keys[k - 1]
        k -= 1
    nodes[k], keys[k] = node, key
