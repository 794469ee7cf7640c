"""First cycles to anneal: one good loop, cut into several."""

import random
from collections.abc import Sequence

import numpy as np

from aoi_planner.routing.arrays import Floats

_LEEWAY = 0.3  # Of a piece's length, to either side of an even cut.


def cut_loop(
    times: Floats, order: Sequence[int], pieces: int, noise: random.Random
) -> list[list[int]]:
    """About equally long pieces from a random start, each cut where the detour is least."""
    ring = np.roll(order[1:], noise.randrange(len(order)))
    following = np.roll(ring, -1)
    legs_s = times[ring, following]
    detours_s = times[0, ring] + times[0, following] - legs_s
    # Each device counts for a little too, so that devices at one spot can still be parted.
    marks = np.cumsum(legs_s + legs_s.mean() + 1e-9)
    marks *= pieces / marks[-1]
    cuts = set()
    for piece in range(pieces):
        window = np.flatnonzero(abs(marks - piece - 0.5) <= _LEEWAY)
        if window.size:
            cuts.add(int(window[detours_s[window].argmin()]) + 1)
    parts = [part.tolist() for part in np.split(ring, sorted(cuts))]
    loops = [parts[-1] + parts[0], *parts[1:-1]] if cuts else parts
    return [loop for loop in loops if loop]
