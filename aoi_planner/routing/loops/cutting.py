"""Cuts one good loop into several, to give the annealing a cycle to start from.

The longest carry counts towards the MAI, so the pieces should be about equally long. Each cut adds
a detour over the server, so it may shift a little to where that detour is least.
"""

import random
from collections.abc import Sequence

import numpy as np

from aoi_planner.core.arrays import Floats

# How far a cut may lie to either side of its even position, as a share of a piece's length.
_LEEWAY = 0.3


def cut_loop(
    times: Floats, order: Sequence[int], pieces: int, noise: random.Random
) -> list[list[int]]:
    """Return the devices of the tour as at most `pieces` loops of about equal length.

    The cuts are spaced from a random device on, so repeated calls give different loops.
    """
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
