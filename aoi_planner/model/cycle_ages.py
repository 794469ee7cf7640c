"""Works out how old each device's data gets on a cycle that is flown again and again.

This is the one definition of a planned age, and the formulas of the searches are tested against
it. A device's stalest data is made just after one visit, picked up at the next, and delivered at
the first visit to the server after that. A device may be visited any number of times a cycle.
"""

import math
from collections.abc import Iterable

from aoi_planner.model.device import SERVER_ID

CYCLES = 3
"""The visits of this many cycles show every device's worst age."""


def worst_ages_s(visits: Iterable[tuple[str, float]]) -> dict[str, float]:
    """Return each device's worst age, from the id and the time of each visit in turn.

    A device is missing from the result if no data of a known age has been delivered for it.
    """
    visited_s: dict[str, float] = {}
    carried_s: dict[str, float] = {}  # When the oldest data aboard was made.
    worst_s: dict[str, float] = {}
    for name, time_s in visits:
        if name != SERVER_ID:
            carried_s.setdefault(name, visited_s.get(name, math.inf))
            visited_s[name] = time_s
            continue
        for device, made_s in carried_s.items():
            if made_s < math.inf:
                worst_s[device] = max(worst_s.get(device, 0.0), time_s - made_s)
        carried_s.clear()
    return worst_s
