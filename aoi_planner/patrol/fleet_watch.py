"""Which drones of a fleet can be counted on, and one clock for all of them."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

_AT_WORK = ("flying", "starting", "checking")
_ON_THE_GROUND = ("", "idle", "uploading", "ready")
_NOT_OURS = {"yielded": "taken over", "disconnected": "its autopilot is not heard"}
_START_WAIT_S = 60.0  # For an operator who starts the drones one by one.
_GAP_S, _JUMP_S = 2.0, 60.0


@dataclass
class _Drone:
    state: str = ""
    heard_s: float = 0.0
    worked_s: float = 0.0
    """When it was last at work, or had no reason to be."""
    has_flown: bool = False
    is_out: bool = False


class FleetWatch:
    """States are those of `vehicle/state`. Times are the planner's own."""

    def __init__(self, names: Iterable[str], now_s: float) -> None:
        self._drones = {name: _Drone("", now_s, now_s) for name in names}

    def on_state(self, name: str, state: str) -> None:
        self._drones[name].state = state

    def on_heard(self, name: str, now_s: float) -> None:
        self._drones[name].heard_s = now_s

    @property
    def maybe_aloft(self) -> list[str]:
        return [name for name, drone in self._drones.items() if drone.state not in _ON_THE_GROUND]

    def absent(
        self, now_s: float, timeout_s: float, turnaround_s: float, spare: Collection[str] = ()
    ) -> dict[str, str]:
        """The reason for each drone whose devices the others should take. Call it often.

        `turnaround_s` is how long a battery swap may keep a drone from flying. While no drone
        flies, none falls out for not flying, and none comes back.
        """
        heard = {name: d for name, d in self._drones.items() if now_s - d.heard_s <= timeout_s}
        anyone_flies = any(drone.state in _AT_WORK for drone in heard.values())
        reasons = dict.fromkeys(self._drones.keys() - heard.keys(), "silent")
        for name, drone in heard.items():
            ours = drone.state not in _NOT_OURS
            waiting = name in spare and drone.state in ("idle", "returning")
            if drone.state in _AT_WORK or waiting:
                drone.worked_s, drone.has_flown, drone.is_out = now_s, not waiting, False
            elif ours and not (anyone_flies or drone.is_out):
                drone.worked_s = now_s
            grace_s = turnaround_s if drone.has_flown else _START_WAIT_S
            drone.is_out |= now_s - drone.worked_s > timeout_s + grace_s * ours
            if drone.is_out:
                reasons[name] = _NOT_OURS.get(
                    drone.state, f"{drone.state or 'starting up'}, and not flying"
                )
        return reasons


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
        """A vehicle's stamp on the common clock, which is that of the first one heard."""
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
