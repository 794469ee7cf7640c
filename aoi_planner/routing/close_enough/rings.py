"""Holds a solution in the arrays that the kernels work on, and rates it.

Each vehicle's waypoints form a doubly linked ring. An entry of the arrays stands for a device or
for a visit to the server: the devices come first, then the start of each sortie, and then places
for drop-offs. A leg is known by the entry at which it begins. A device either is a waypoint, or is
served by a leg that crosses its disc. The first leg of a loop serves nobody, so that the loop's
carry begins at its first waypoint.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from aoi_planner.core.arrays import Flags, Floats
from aoi_planner.routing.close_enough.geometry import length
from aoi_planner.routing.kernel import helper, kernel

Ints = NDArray[np.int64]
Points = NDArray[np.complex128]

NONE = -1
OVER_WEIGHT = 100.0  # Each metre of a sortie beyond its limit costs this much.
# Each vehicle's MAI, and each loop's carry, count a little even where they are not the largest.
_OTHER_VEHICLES, _OTHER_LOOPS = 0.3, 0.01


class Terms(NamedTuple):
    """Holds what a search never changes."""

    devices: int
    starts: int
    """The entries from `devices` up to this one are the starts of sorties."""
    turn_m: float
    centres: Points
    radii_m: Floats
    holds_m: Floats
    nodes: Ints
    detours_m: Floats
    neighbours: Ints
    """The nearest devices of each device, beginning with itself."""
    owners: Ints
    """The vehicle of each entry that is a visit to the server."""
    heads: Ints
    """This and the next two have a value for each vehicle. Its ring begins at this entry."""
    sortie_m: Floats
    landing_m: Floats


class Rings(NamedTuple):
    """Holds one solution."""

    points: Points
    legs_m: Floats
    """The cost of the leg from each waypoint, with the hold at its end."""
    after: Ints
    before: Ints
    served_by: Ints
    """The leg that serves each entry. That is the entry itself for a waypoint, or else `NONE`."""


class RingTotals(NamedTuple):
    """Holds what `rate` has added up. A loop or a sortie is known by its first entry."""

    loop_of: Ints
    sortie_of: Ints
    """The sortie of each loop."""
    carry_m: Floats
    flown_m: Floats
    """The length of each sortie."""
    longest_m: Floats
    """The longest carry of each vehicle."""
    mai_m: Floats


class Changes(NamedTuple):
    """Lists the legs that a move has changed, whose devices may no longer be served."""

    flags: Flags
    entries: Ints
    size: Ints


@helper
def copy(source: Rings, target: Rings) -> None:
    for k in range(len(source.after)):
        target.points[k], target.legs_m[k] = source.points[k], source.legs_m[k]
        target.after[k], target.before[k] = source.after[k], source.before[k]
        target.served_by[k] = source.served_by[k]


@helper
def detour_m(terms: Terms, a: int, b: int) -> float:
    return float(terms.detours_m[terms.nodes[a], terms.nodes[b]]) if len(terms.detours_m) else 0.0


@helper
def straight_m(terms: Terms, step: complex) -> float:
    """Return the cost of a straight leg. A short one loses less, because it stays slow."""
    length_m = length(step)
    return length_m + terms.turn_m * length_m / (length_m + terms.turn_m / 8 + 1e-9)


@helper
def link(terms: Terms, rings: Rings, changes: Changes, a: int, b: int) -> None:
    """Make a leg from one waypoint to another, or work out its cost anew."""
    rings.after[a], rings.before[b] = b, a
    is_empty = a >= terms.devices and b >= terms.devices
    rings.legs_m[a] = straight_m(terms, rings.points[b] - rings.points[a]) + detour_m(terms, a, b)
    rings.legs_m[a] += 0.0 if is_empty else terms.holds_m[b]
    note(changes, a)


@helper
def note(changes: Changes, entry: int) -> None:
    if not changes.flags[entry]:
        changes.flags[entry], changes.entries[changes.size[0]] = True, entry
        changes.size[0] += 1


@helper
def forget(changes: Changes) -> None:
    for k in range(changes.size[0]):
        changes.flags[changes.entries[k]] = False
    changes.size[0] = 0


@helper
def insert(terms: Terms, rings: Rings, changes: Changes, a: int, entry: int, at: complex) -> None:
    """Make the entry a waypoint at this point, which follows `a`."""
    rings.points[entry], rings.served_by[entry] = at, entry
    link(terms, rings, changes, entry, rings.after[a])
    link(terms, rings, changes, a, entry)


@helper
def remove(terms: Terms, rings: Rings, changes: Changes, entry: int) -> None:
    link(terms, rings, changes, rings.before[entry], rings.after[entry])
    rings.served_by[entry] = NONE
    note(changes, entry)


@helper
def _add_up(terms: Terms, rings: Rings, totals: RingTotals, vehicle: int) -> float:
    """Fill in the totals of one vehicle, and return what it costs beside its MAI."""
    entry = loop = sortie = terms.heads[vehicle]
    cycle_m = longest_m = cost_m = 0.0
    has_devices = False
    while True:
        if entry >= terms.devices:
            if entry < terms.starts:
                sortie, has_devices, totals.flown_m[entry] = entry, False, 0.0
            loop, totals.sortie_of[entry], totals.carry_m[entry] = entry, sortie, 0.0
        else:
            totals.carry_m[loop] += rings.legs_m[entry]
            has_devices = True
        totals.loop_of[entry] = loop
        totals.flown_m[sortie] += rings.legs_m[entry]
        entry = rings.after[entry]
        if entry >= terms.devices:
            longest_m = max(longest_m, totals.carry_m[loop])
            cost_m += _OTHER_LOOPS * totals.carry_m[loop]
            if entry < terms.starts and has_devices:
                cycle_m += totals.flown_m[sortie] + terms.landing_m[vehicle]
                cost_m += OVER_WEIGHT * max(0.0, totals.flown_m[sortie] - terms.sortie_m[vehicle])
            if entry == terms.heads[vehicle]:
                totals.longest_m[vehicle], totals.mai_m[vehicle] = longest_m, cycle_m + longest_m
                return float(cost_m)


@kernel
def rate(terms: Terms, rings: Rings, totals: RingTotals) -> float:
    """Fill in the totals, and return the cost that the search lowers."""
    cost_m = worst_m = 0.0
    for vehicle in range(len(terms.heads)):
        cost_m += _add_up(terms, rings, totals, vehicle)
        cost_m += other_weight(terms) * totals.mai_m[vehicle]
        worst_m = max(worst_m, totals.mai_m[vehicle])
    return float(cost_m + worst_m)


@helper
def other_weight(terms: Terms) -> float:
    """Return how much a vehicle's MAI counts, even if it is not the largest."""
    return float(_OTHER_VEHICLES * (1 - 1 / len(terms.heads)) / len(terms.heads))
