"""Notices when several receivers report under one device id.

Many GPS drivers give every receiver the same frame id. Their fixes then look like one device that
leaps between a few places and keeps coming back to them, and each leap would cause a new plan. A
device that really moves looks different: it goes to new places, or moves in steps that are short
beside its whole track, or takes its time.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from aoi_planner.core.geodesy import Position

_SAME_PLACE_M = 10.0  # Fixes within this distance, or the move threshold if more, are one place.
_MOST_PLACES = 200
_FORGET_S = 600.0  # A place is forgotten when nothing has been heard from it for this long.
_CARRIED_MPS = 5.0  # A device may well be carried to and fro at up to this speed.
_MOVES, _LEAPS = 6, 4  # The id is shared if so many of the latest moves were leaps.
# The id counts as one device's again after fixes without a leap for this long, and for this many
# times the longest wait between the latest leaps.
_CALM_S, _CALM_WAITS = 5.0, 3


@dataclass(eq=False)
class _Place:
    position: Position
    heard_s: float


class SharedIdWatch:
    """Follows the fixes of one id. It must be given each fix once, in the order of arrival.

    A *leap* is a fast and long move back to a place from which the id was heard a short time ago.
    """

    def __init__(self, known: Position | None, now_s: float) -> None:
        self.held: Position | None = None
        """Where the device stays while its id is shared: the oldest place that it leapt to."""
        self._places = [_Place(known, now_s)] if known else []
        self._latest: _Place | None = self._places[0] if known else None
        self._moves: deque[_Place | None] = deque(maxlen=_MOVES)
        """The place that each of the latest moves leapt to, or None if the move was no leap."""
        self._leaps_s: deque[float] = deque(maxlen=_MOST_PLACES)
        self._calm_since_s: float | None = None

    def hear(self, position: Position, now_s: float, threshold_m: float) -> None:
        """Take a fix, and bring `held` up to date."""
        if self._leaps(position, now_s, max(threshold_m, _SAME_PLACE_M)):
            self._leaps_s.append(now_s)
            self._calm_since_s = None
            leapt_to = [place for place in self._moves if place]
            if self.held is None and len(leapt_to) >= _LEAPS:
                self.held = next(seen.position for seen in self._places if seen in leapt_to)
        elif self._calm_since_s is None:
            self._calm_since_s = now_s
        elif self.held and now_s - self._calm_since_s >= self._calm_needed_s():
            self.held = None
            self._moves.clear()
            self._leaps_s.clear()

    def _calm_needed_s(self) -> float:
        waits_s = np.diff(list(self._leaps_s))
        longest_s = float(waits_s.max(where=waits_s < _FORGET_S, initial=0.0))
        return max(_CALM_S, _CALM_WAITS * longest_s)

    def _leaps(self, position: Position, now_s: float, radius_m: float) -> bool:
        """Note the place of this fix, and return whether the move to it is a leap."""
        before = self._latest
        step_m = before.position.distance_m(position) if before else 0.0
        if before and step_m <= radius_m:
            before.heard_s = now_s
            return False
        self._places = [
            seen for seen in self._places[-_MOST_PLACES:] if now_s - seen.heard_s < _FORGET_S
        ]
        distances_m = position.distances_m([place.position for place in self._places])
        is_leap = False
        if before and self._places and distances_m.min() <= radius_m:
            self._latest = self._places[int(distances_m.argmin())]
            self._latest.heard_s = now_s
            is_long = step_m >= float(np.median(distances_m)) / 2
            is_leap = is_long and step_m > _CARRIED_MPS * (now_s - before.heard_s)
        else:
            self._latest = _Place(position, now_s)
            self._places.append(self._latest)
        self._moves.append(self._latest if is_leap else None)
        return is_leap
