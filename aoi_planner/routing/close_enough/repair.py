"""Makes a changed solution whole again: it moves waypoints, and serves the devices that are left.

A waypoint is moved to the best point of its disc between its neighbours, and is dropped if the
straight leg between those crosses the disc. A device that no leg serves any more becomes a waypoint
where that costs least. Both steps can leave other devices unserved, so they are repeated. The later
rounds only add waypoints, which makes sure that they end.
"""

import math

from aoi_planner.routing.close_enough.geometry import (
    best_point,
    dot,
    length,
    lens_corner,
    nearest_on_leg,
    unit,
)
from aoi_planner.routing.close_enough.rings import (
    NONE,
    OVER_WEIGHT,
    Changes,
    Ints,
    Rings,
    RingTotals,
    Terms,
    detour_m,
    forget,
    insert,
    link,
    other_weight,
    rate,
    remove,
    straight_m,
)
from aoi_planner.routing.kernel import helper
from aoi_planner.routing.rng import Rng, below, uniform

_ROUNDS_WITH_MOVES = 3
_STRAIGHT = 0.1  # A leg whose detour adds more than this share is not expected to serve a device.
_SKIP = 0.02  # An insertion overlooks this share of the legs, for variety.
_INSIDE = 1 - 1e-6  # A leg must come within this share of the radius.


@helper
def _would_serve(terms: Terms, rings: Rings, a: int, b: int, device: int) -> bool:
    if a >= terms.devices:
        return False
    start, end, centre = rings.points[a], rings.points[b], terms.centres[device]
    gap = nearest_on_leg(start, end, centre) - centre
    if dot(gap, gap) >= _INSIDE * terms.radii_m[device] ** 2:
        return False
    return detour_m(terms, a, b) <= _STRAIGHT * length(end - start)


@helper
def _takes(terms: Terms, rings: Rings, leg: int, device: int) -> bool:
    """Let this leg serve the device, and return True, if it exists and crosses the disc."""
    if rings.served_by[leg] != leg or not _would_serve(terms, rings, leg, rings.after[leg], device):
        return False
    rings.served_by[device] = leg
    return True


@helper
def _between(terms: Terms, rings: Rings, a: int, entry: int, b: int, ratio: float) -> complex:
    """Return the entry's best point between two waypoints. A first leg counts `ratio` times."""
    light, heavy = rings.points[a], rings.points[b]
    if entry >= terms.devices:
        light, heavy = heavy, light
    elif a < terms.devices:
        ratio = 1.0
    return best_point(terms.centres[entry], terms.radii_m[entry], light, heavy, ratio)


@helper
def _relax(terms: Terms, rings: Rings, changes: Changes, entry: int, ratio: float) -> None:
    """Move a waypoint to its best point, or drop it if it is needless."""
    if rings.served_by[entry] != entry:
        return
    a, b, now = rings.before[entry], rings.after[entry], rings.points[entry]
    is_device = entry < terms.devices
    if _would_serve(terms, rings, a, b, entry) if is_device else _is_idle(terms, entry, a, b):
        remove(terms, rings, changes, entry)
        return
    point, start, end = _between(terms, rings, a, entry, b, ratio), rings.points[a], rings.points[b]
    gain_in_m = straight_m(terms, now - start) - straight_m(terms, point - start)
    gain_out_m = straight_m(terms, end - now) - straight_m(terms, end - point)
    gain_in_m *= ratio if a >= terms.devices else 1.0
    gain_out_m *= 1.0 if is_device else ratio
    if gain_in_m + gain_out_m > 1e-6 * terms.radii_m[entry]:
        rings.points[entry] = point
        link(terms, rings, changes, a, entry)
        link(terms, rings, changes, entry, b)
    if is_device and b < terms.devices:
        _join(terms, rings, changes, entry, b, ratio)


@helper
def _is_idle(terms: Terms, entry: int, a: int, b: int) -> bool:
    """Return whether this is a drop-off beside another visit to the server."""
    return entry >= terms.starts and max(a, b) >= terms.devices


@helper
def _join(terms: Terms, rings: Rings, changes: Changes, one: int, two: int, ratio: float) -> None:
    """Put two waypoints where their circles cross, if that is better. Neither gets there alone."""
    first, second = terms.radii_m[one], terms.radii_m[two]
    apart = length(terms.centres[two] - terms.centres[one])
    if not abs(first - second) < apart < first + second:
        return
    a, b, points = rings.before[one], rings.after[two], rings.points
    ratio = ratio if a >= terms.devices else 1.0
    near = (points[one] + points[two]) / 2
    corner = lens_corner(terms.centres[one], first, terms.centres[two], second, near)
    gain_m = straight_m(terms, points[one] - points[a]) - straight_m(terms, corner - points[a])
    gain_m = ratio * gain_m + straight_m(terms, points[two] - points[one])
    gain_m += straight_m(terms, points[b] - points[two]) - straight_m(terms, points[b] - corner)
    if gain_m > 1e-6 * first:
        points[one] = points[two] = corner
        link(terms, rings, changes, a, one)
        link(terms, rings, changes, one, two)
        link(terms, rings, changes, two, b)


@helper
def _rise_m(
    terms: Terms, totals: RingTotals, loop: int, worst_m: float, longer_m: float, carried_m: float
) -> float:
    """Return how much the cost rises if this loop, and its carry, get longer by so much."""
    vehicle = terms.owners[loop]
    rise_m = longer_m + max(0.0, totals.carry_m[loop] + carried_m - totals.longest_m[vehicle])
    over_m = totals.flown_m[totals.sortie_of[loop]] + longer_m - terms.sortie_m[vehicle]
    cost_m = other_weight(terms) * rise_m + max(0.0, totals.mai_m[vehicle] + rise_m - worst_m)
    return float(cost_m + OVER_WEIGHT * max(0.0, min(over_m, longer_m)))


@helper
def _insertion_m(
    terms: Terms, rings: Rings, a: int, device: int, point: complex
) -> tuple[float, float]:
    """Return how much a waypoint at this point of a leg adds to the loop, and to its carry."""
    b = rings.after[a]
    onward_m = straight_m(terms, rings.points[b] - point) + detour_m(terms, device, b)
    onward_m += terms.holds_m[b]
    longer_m = straight_m(terms, point - rings.points[a]) + detour_m(terms, a, device)
    longer_m += terms.holds_m[device] + onward_m - rings.legs_m[a]
    return longer_m, longer_m if a < terms.devices else onward_m


@helper
def _cheapest_leg(terms: Terms, rings: Rings, totals: RingTotals, device: int, rng: Rng) -> int:
    """Return the leg in which a waypoint costs least, or `NONE` if a leg has taken the device."""
    centre, radius = terms.centres[device], terms.radii_m[device]
    best, least_m, worst_m = terms.heads[0], math.inf, 0.0
    for vehicle in range(len(terms.heads)):
        worst_m = max(worst_m, totals.mai_m[vehicle])
    for vehicle in range(len(terms.heads)):
        a = terms.heads[vehicle]
        while True:
            b = rings.after[a]
            nearest = nearest_on_leg(rings.points[a], rings.points[b], centre)
            gap_m = max(0.0, length(nearest - centre) - radius)
            if gap_m == 0 and _takes(terms, rings, a, device):
                return NONE
            # No point that far from the leg can add less than this.
            floor_m = 2 * gap_m * gap_m / (rings.legs_m[a] + gap_m + 1e-9)
            loop = totals.loop_of[a]
            is_near = _rise_m(terms, totals, loop, worst_m, floor_m, floor_m) < least_m
            if is_near and (least_m == math.inf or uniform(rng) > _SKIP):
                point = nearest + gap_m * unit(centre - nearest)
                if a >= terms.devices:
                    point = _between(terms, rings, a, device, b, 0.5)
                longer_m, carried_m = _insertion_m(terms, rings, a, device, point)
                rise_m = _rise_m(terms, totals, loop, worst_m, longer_m, carried_m)
                if rise_m < least_m:
                    best, least_m = a, rise_m
            a = b
            if a == terms.heads[vehicle]:
                break
    return int(best)


@helper
def _find_unserved(terms: Terms, rings: Rings, changes: Changes, due: Ints, rng: Rng) -> int:
    """List the devices of the changed legs that no leg nearby serves, and return their number.

    They are in a random order.
    """
    count = 0
    for device in range(terms.devices):
        leg = rings.served_by[device]
        if leg == device or (leg != NONE and not changes.flags[leg]):
            continue
        if leg != NONE and (
            _takes(terms, rings, leg, device)
            or _takes(terms, rings, rings.before[leg], device)
            or _takes(terms, rings, rings.after[leg], device)
        ):
            continue
        place = below(rng, count + 1)
        rings.served_by[device], due[count] = NONE, due[place]
        due[place], count = device, count + 1
    return count


@helper
def _is_taken_by_a_change(terms: Terms, rings: Rings, changes: Changes, device: int) -> bool:
    for k in range(changes.size[0] - 1, max(0, changes.size[0] - 12) - 1, -1):
        if _takes(terms, rings, changes.entries[k], device):
            return True
    return False


@helper
def repair(
    terms: Terms,
    rings: Rings,
    totals: RingTotals,
    changes: Changes,
    due: Ints,
    ratio: float,
    rng: Rng,
) -> float:
    """Make the solution whole, and return its cost. `due` is room for a list of the devices."""
    rounds = 0
    while True:
        rounds += 1
        for k in range(changes.size[0] if rounds <= _ROUNDS_WITH_MOVES else 0):
            entry = changes.entries[k]
            _relax(terms, rings, changes, entry, ratio)
            if not changes.flags[rings.after[entry]]:
                _relax(terms, rings, changes, rings.after[entry], ratio)
        count = _find_unserved(terms, rings, changes, due, rng)
        forget(changes)
        cost_m = rate(terms, rings, totals)
        if count == 0:
            return cost_m
        for k in range(count):
            device = due[k]
            if _is_taken_by_a_change(terms, rings, changes, device):
                continue
            a = _cheapest_leg(terms, rings, totals, device, rng)
            if a == NONE:
                continue
            point = _between(terms, rings, a, device, rings.after[a], ratio)
            insert(terms, rings, changes, a, device, point)
            totals.loop_of[device] = totals.loop_of[a]
            if len(rings.after) > terms.devices + 1:  # It matters which loop is the longest.
                rate(terms, rings, totals)
