"""Computes the Age-of-Information of a cycle, which the searches minimise.

A device's worst age is the cycle time plus the time from that device to the next server visit. The
MAI is the largest of these ages. A loop's carry is its time less its first leg, so the MAI is also
the cycle time plus the longest carry. A loop is therefore best flown with the longer of its two
server legs first.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby

from aoi_planner.core.arrays import Floats


def leg_times(times: Floats, order: Sequence[int]) -> list[float]:
    """Return the time from each stop to the next, including the leg that closes the cycle."""
    legs: list[float] = times[list(order), [*order[1:], order[0]]].tolist()
    return legs


def mai(times: Floats, order: Sequence[int]) -> float:
    """Return the maximum Age-of-Information of the cycle, in seconds."""
    legs, carry_s, longest_s = leg_times(times, order), 0.0, 0.0
    for node, leg_s in zip(reversed(order), reversed(legs), strict=True):
        carry_s = carry_s + leg_s if node else 0.0
        longest_s = max(longest_s, carry_s)
    return sum(legs) + longest_s


def freshest(times: Floats, orders: Iterable[list[int]]) -> list[int]:
    """Return the order with the least MAI, or the first such order if there is a tie."""
    return min(orders, key=lambda order: mai(times, order))


def better_direction(times: Floats, tour: Sequence[int]) -> list[int]:
    """Return the round trip starting at the server, with its longer server leg first."""
    start = tour.index(0)
    devices = [*tour[start + 1 :], *tour[:start]]
    if times[0, devices[-1]] > times[0, devices[0]]:
        devices.reverse()
    return [0, *devices]


def loops_of(order: Sequence[int]) -> list[list[int]]:
    """Split an order at its server visits, and return the devices of each non-empty loop."""
    return [list(nodes) for is_device, nodes in groupby(order, key=bool) if is_device]


def order_of_loops(loops: Iterable[Sequence[int]]) -> list[int]:
    """Return the order that flies these loops in turn, each from the server and as it is given."""
    return [node for loop in loops for node in (0, *loop)]


def join_loops(times: Floats, loops: Iterable[Sequence[int]]) -> list[int]:
    """Return the order that flies these loops in turn, each in its better direction."""
    return [node for loop in loops for node in better_direction(times, [0, *loop])]
