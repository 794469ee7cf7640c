"""Puts the clocks of several vehicles on one time scale, so that ages can be measured."""

import math

_GAP_S = 2.0  # A vehicle that has been silent for longer than this may have restarted.
# It is aligned anew if its clock has then moved by more than this against the others.
_JUMP_S = 60.0


class FleetClock:
    """Puts the stamps of several vehicles, each of which has a clock of its own, on one scale.

    The clocks are aligned when a vehicle is first heard, so a delay of that message stays as an
    error. A simulation multiplies the error by its speed-up, and on a busy machine its vehicles
    also run at different paces. So compare a vehicle's stamps with its own present time.
    """

    def __init__(self) -> None:
        self._offsets_s: dict[str, float] = {}
        self._heard_s: dict[str, float] = {}
        self._latest_of_s: dict[str, float] = {}
        self._latest = 0.0, -math.inf  # A time on this clock, and our own when it was read.

    def now_s(self, own_s: float, name: str | None = None) -> float:
        """Return the present time of this vehicle, or else of the one that is furthest ahead.

        Data goes on ageing while the vehicles are silent.
        """
        if name in self._latest_of_s:
            return self._latest_of_s[name] + own_s - self._heard_s[name]
        return self._latest[0] + (own_s - self._latest[1] if self._offsets_s else 0.0)

    def read(self, name: str, stamp_s: float, own_s: float) -> float:
        """Return a vehicle's stamp on the common clock, which is that of the first one heard.

        `own_s` is the time on our own clock at which the stamp arrived.
        """
        others = any(other != name for other in self._offsets_s)
        apart_s = self.now_s(own_s) - stamp_s if others else 0.0
        offset_s = self._offsets_s.setdefault(name, apart_s)
        restarted = own_s - self._heard_s.get(name, own_s) > _GAP_S
        if others and restarted and abs(apart_s - offset_s) > _JUMP_S:
            offset_s = self._offsets_s[name] = apart_s
        self._heard_s[name], self._latest_of_s[name] = own_s, stamp_s + offset_s
        if not others or stamp_s + offset_s >= self._latest[0]:
            self._latest = stamp_s + offset_s, own_s
        return stamp_s + offset_s
