"""Short sorted lists in kernels."""

from aoi_planner.routing.arrays import Floats, Ints
from aoi_planner.routing.kernel import helper


@helper
def rank(node: int, key: float, nodes: Ints, keys: Floats, last: int) -> None:
    """Insert into the list sorted by `keys`. What was at index `last` falls out."""
    k = last
    while k > 0 and keys[k - 1] > key:
        nodes[k], keys[k] = nodes[k - 1], keys[k - 1]
        k -= 1
    nodes[k], keys[k] = node, key
