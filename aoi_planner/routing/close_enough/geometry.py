"""Holds the compiled plane geometry of discs and legs. A point is a complex number."""

import math

from aoi_planner.routing.kernel import helper

_HALVINGS = 11  # The angle of a point on a circle is halved this often.
_TINY_M = 1e-9


@helper
def length(step: complex) -> float:
    """Return the length of a step. It is several times as fast as `abs`."""
    return math.sqrt(step.real * step.real + step.imag * step.imag)


@helper
def unit(step: complex) -> complex:
    return step * (1.0 / (length(step) + _TINY_M))


@helper
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@helper
def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@helper
def nearest_on_leg(start: complex, end: complex, place: complex) -> complex:
    """Return the point of the leg that is nearest to this place."""
    leg = end - start
    return start + leg * min(1.0, max(0.0, dot(place - start, leg) / (dot(leg, leg) + _TINY_M)))


@helper
def best_point(
    centre: complex, radius: float, light: complex, heavy: complex, ratio: float
) -> complex:
    """Return the point of the disc with the least weighted distance to two others.

    The distance to `light` counts `ratio` times as much as that to `heavy`, and `ratio` is at most
    1. Unless `heavy` is in the disc, the answer is on the arc that can be seen from there, where
    the two pulls along the circle cancel. That is found by halving.
    """
    away = length(heavy - centre)
    if away <= radius:
        return heavy
    if radius == 0:
        return centre
    low = unit(heavy - centre)
    side = 1.0 if cross(low, light - centre) > 0 else -1.0
    high = low * complex(radius / away, side * math.sqrt(1 - (radius / away) ** 2))
    middle = low
    for _ in range(_HALVINGS):
        middle = unit(low + high)
        point = centre + radius * middle
        if side * cross(middle, ratio * unit(light - point) + unit(heavy - point)) > 0:
            low = middle
        else:
            high = middle
    return centre + radius * middle


@helper
def lens_corner(
    centre: complex, radius: float, other: complex, other_radius: float, near: complex
) -> complex:
    """Return the crossing of two circles that is on the side of `near`. They must cross."""
    apart = length(other - centre)
    along = (apart**2 + radius**2 - other_radius**2) / (2 * apart)
    across = math.sqrt(max(0.0, radius**2 - along**2))
    axis = unit(other - centre)
    return centre + axis * complex(along, across if cross(axis, near - centre) > 0 else -across)
