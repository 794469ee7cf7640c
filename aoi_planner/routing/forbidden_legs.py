"""Gives all legs that a caller has forbidden, by giving them a huge time, one moderate time.

The searches add and subtract times. Beside a value such as `sys.maxsize`, the ordinary times are
lost to rounding, and the route is poor. A leg whose time is more than the MAI of any cycle of
ordinary legs is avoided just as surely. With that time in place of the huge ones, the route no
longer depends on which huge value the caller chose.
"""

import numpy as np

from aoi_planner.core.arrays import Floats


def capped(times: Floats) -> Floats:
    """Return a copy with a moderate time for each forbidden leg, or `times` if it has none."""
    # A cycle has under two legs for each node, and its MAI is at most twice its time.
    factor, largest_s = 4 * len(times), float(times.max())
    from_server_s = times[0][times[0] > 0]
    if not from_server_s.size or largest_s <= factor * float(from_server_s.min()):
        return times
    ordinary_s = _longest_needed_s(times, largest_s)
    while 0 < factor * ordinary_s < largest_s:
        longer_s = float(times.max(where=times <= factor * ordinary_s, initial=0.0))
        if longer_s == ordinary_s:
            return np.minimum(times, factor * ordinary_s)
        ordinary_s = longer_s
    return times


def _longest_needed_s(times: Floats, largest_s: float) -> float:
    """Return the longest leg of a minimum spanning tree, apart from legs of the largest time.

    No route can do without such a leg, so it is an ordinary one however short the others are.
    """
    reach_s, outside, longest_s = times[0].copy(), np.arange(1, len(times)), 0.0
    while outside.size:
        nearest = int(reach_s[outside].argmin())
        node, outside = outside[nearest], np.delete(outside, nearest)
        if reach_s[node] < largest_s:
            longest_s = max(longest_s, float(reach_s[node]))
        np.minimum(reach_s, times[node], out=reach_s)
    return longest_s
