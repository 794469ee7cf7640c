"""The Age-of-Information of a cycle."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from aoi_planner.routing.arrays import Floats


def leg_times(times: Floats, order: Sequence[int]) -> list[float]:
    """The time from each stop to the next, the closing leg included."""
    legs: list[float] = times[list(order), [*order[1:], order[0]]].tolist()
    return legs


def worst_ages(times: Floats, order: Sequence[int]) -> dict[int, float]:
    """Each device's worst age: one cycle, plus the way on to the next server visit."""
    legs = leg_times(times, order)
    cycle_s = sum(legs)
    ages = {}
    carried_s = 0.0
    for node, leg_s in zip(reversed(order), reversed(legs), strict=True):
        carried_s = carried_s + leg_s if node else 0.0
        if node:
            ages[node] = cycle_s + carried_s
    return ages


def mai(times: Floats, order: Sequence[int]) -> float:
    return max(worst_ages(times, order).values())


def freshest(times: Floats, orders: Iterable[list[int]]) -> list[int]:
    """The first of the orders with the least MAI."""
    return min(orders, key=lambda order: mai(times, order))


def better_direction(times: Floats, tour: Sequence[int]) -> list[int]:
    """Start a round trip at the server, and fly the longer of its two server legs first."""
    start = tour.index(0)
    devices = [*tour[start + 1 :], *tour[:start]]
    if times[0, devices[-1]] > times[0, devices[0]]:
        devices.reverse()
    return [0, *devices]


def loops_of(order: Sequence[int]) -> list[list[int]]:
    """The devices of each loop that has any."""
    return [list(nodes) for is_device, nodes in groupby(order, key=bool) if is_device]


def join_loops(times: Floats, loops: Iterable[Sequence[int]]) -> list[int]:
    """Join loops into a cycle, each in its better direction."""
    return [node for loop in loops for node in better_direction(times, [0, *loop])]
