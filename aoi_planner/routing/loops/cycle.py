"""Stores a cycle of loops as doubly linked lists, so that a device moves in constant time.

The time and the carry of each loop are updated with every move, so the MAI is known without a walk
along the cycle. A loop's carry is its time less its first leg. Kernels cannot allocate memory, so a
cycle has room for a fixed number of loops, its `slots`, and some of them may be empty.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoi_planner.core.arrays import Floats, Ints
from aoi_planner.routing.kernel import helper, wide
from aoi_planner.routing.objective import leg_times


class Cycle(NamedTuple):
    """Holds the links between the nodes, and the times of each loop.

    Loop k is a ring through node `len(times) + k`, which is its own copy of the server. A loop has
    no stored direction: it is flown with the longer of its two server legs first.
    """

    after: Ints
    """The next node in the ring, for each node."""
    before: Ints
    """The previous node in the ring, for each node."""
    loop: Ints
    """The loop that each node is in, or -1 if it is in none."""
    loop_s: Floats
    carry_s: Floats
    """The time from the first device to the server, for each loop."""


def new_cycle(times: Floats, loops: Sequence[Sequence[int]], slots: int) -> Cycle:
    """Return a cycle that holds these loops and has room for `slots` loops in all."""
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
    """Return the devices of each non-empty loop, in the order of their links."""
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
    """Return the time between two nodes, either of which may be a copy of the server."""
    size = len(times)
    return float(times[np.uint32(a if a < size else 0), np.uint32(b if b < size else 0)])


@helper
def detour_s(times: Floats, a: int, device: int, b: int) -> float:
    """Return the time that is added by visiting the device between nodes `a` and `b`."""
    return leg_s(times, device, a) + leg_s(times, device, b) - leg_s(times, a, b)


@helper
def _retime(times: Floats, cycle: Cycle, k: int, change_s: float) -> None:
    """Add `change_s` to the time of loop k, and compute its carry again."""
    server = len(times) + k
    first_s = leg_s(times, server, wide(cycle.after[server]))
    last_s = leg_s(times, server, wide(cycle.before[server]))
    cycle.loop_s[k] += change_s
    cycle.carry_s[k] = cycle.loop_s[k] - max(first_s, last_s)


@helper
def remove(times: Floats, cycle: Cycle, device: int) -> None:
    """Take a device out of its loop, and update that loop's time and carry."""
    a, b, k = wide(cycle.before[device]), wide(cycle.after[device]), wide(cycle.loop[device])
    cycle.after[a], cycle.before[b], cycle.loop[device] = b, a, -1
    _retime(times, cycle, k, -detour_s(times, a, device, b))


@helper
def insert(times: Floats, cycle: Cycle, device: int, a: int) -> None:
    """Put a device after node `a`, and update that loop's time and carry."""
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
    """Return the MAI, which is the sum of the loop times plus the longest carry."""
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
