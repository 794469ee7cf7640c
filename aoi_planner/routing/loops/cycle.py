"""A cycle of loops as linked lists, so that a device is moved in constant time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.routing.arrays import Floats, Ints
from aoi_planner.routing.kernel import helper, wide
from aoi_planner.routing.objective import leg_times


class Cycle(NamedTuple):
    """Loop k is a ring through node `len(times) + k`, its own copy of the server.

    A loop has no direction: it is flown with the longer of its two server legs first.
    """

    after: Ints
    before: Ints
    loop: Ints
    """The loop that each node is in, or -1."""
    loop_s: Floats
    carry_s: Floats
    """From a loop's first device to the server."""


def new_cycle(times: Floats, loops: Sequence[Sequence[int]], slots: int) -> Cycle:
    size = len(times)
    nodes = np.arange(size + slots, dtype=np.int32)
    owners = np.maximum(nodes - size, -1)
    cycle = Cycle(nodes, nodes.copy(), owners, np.zeros(slots), np.zeros(slots))
    for k, devices in enumerate(loops):
        ring = np.array([size + k, *devices])
        cycle.after[ring], cycle.before[ring] = np.roll(ring, -1), np.roll(ring, 1)
        cycle.loop[ring] = k
        legs = leg_times(times, [0, *devices])
        cycle.loop_s[k] = sum(legs)
        cycle.carry_s[k] = sum(legs) - max(legs[0], legs[-1])
    return cycle


def loops_in(cycle: Cycle) -> list[list[int]]:
    after = cycle.after.tolist()
    size = len(after) - len(cycle.loop_s)
    loops: list[list[int]] = []
    for server in range(size, len(after)):
        loops.append([])
        node = server
        while (node := after[node]) != server:
            loops[-1].append(node)
    return [loop for loop in loops if loop]


@helper
def leg_s(times: Floats, a: int, b: int) -> float:
    size = len(times)
    return float(times[np.uint32(a if a < size else 0), np.uint32(b if b < size else 0)])


@helper
def detour_s(times: Floats, a: int, device: int, b: int) -> float:
    return leg_s(times, device, a) + leg_s(times, device, b) - leg_s(times, a, b)


@helper
def _retime(times: Floats, cycle: Cycle, k: int, change_s: float) -> None:
    server = len(times) + k
    first_s = leg_s(times, server, wide(cycle.after[server]))
    last_s = leg_s(times, server, wide(cycle.before[server]))
    cycle.loop_s[k] += change_s
    cycle.carry_s[k] = cycle.loop_s[k] - max(first_s, last_s)


@helper
def remove(times: Floats, cycle: Cycle, device: int) -> None:
    a, b, k = wide(cycle.before[device]), wide(cycle.after[device]), wide(cycle.loop[device])
    cycle.after[a], cycle.before[b], cycle.loop[device] = b, a, -1
    _retime(times, cycle, k, -detour_s(times, a, device, b))


@helper
def insert(times: Floats, cycle: Cycle, device: int, a: int) -> None:
    """Put a device behind node `a`."""
    b, k = wide(cycle.after[a]), wide(cycle.loop[a])
    cycle.after[a] = cycle.before[b] = device
    cycle.before[device], cycle.after[device], cycle.loop[device] = a, b, k
    _retime(times, cycle, k, detour_s(times, a, device, b))


@helper
def longest_carry_s(cycle: Cycle) -> float:
    longest_s = 0.0
    for k in range(len(cycle.carry_s)):
        longest_s = max(longest_s, cycle.carry_s[k])
    return longest_s


@helper
def cycle_mai_s(cycle: Cycle) -> float:
    total_s = longest_carry_s(cycle)
    for k in range(len(cycle.loop_s)):
        total_s += cycle.loop_s[k]
    return total_s


@helper
def copy_cycle(source: Cycle, target: Cycle) -> None:
    for node in range(len(source.after)):
        target.after[node] = source.after[node]
    for node in range(len(source.after)):
        target.before[node] = source.before[node]
    for node in range(len(source.after)):
        target.loop[node] = source.loop[node]
    for k in range(len(source.loop_s)):
        target.loop_s[k], target.carry_s[k] = source.loop_s[k], source.carry_s[k]
