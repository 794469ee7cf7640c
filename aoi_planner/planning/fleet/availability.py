"""Decides which vehicles of a fleet can be counted on, so that the others take over the rest.

A vehicle is out when it is silent, when someone else has taken it over, or when it stays on the
ground for longer than a battery swap while others fly. It is back as soon as it flies again.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from aoi_planner.model.vehicle_state import VehicleState

_AT_WORK = (VehicleState.FLYING, VehicleState.STARTING, VehicleState.CHECKING)
# A spare vehicle is not out in these states.
_WAITING_AS_A_SPARE = (VehicleState.IDLE, VehicleState.RETURNING)
# The states in which the bridge does not control its vehicle, each with the reason to report.
_NOT_OURS = {
    VehicleState.YIELDED: "taken over",
    VehicleState.DISCONNECTED: "its autopilot is not heard",
}
_START_WAIT_S = 60.0  # An operator may start the vehicles one by one.


@dataclass
class _Vehicle:
    state: VehicleState | None = None
    """It is None until the vehicle's bridge has been heard."""
    heard_s: float = 0.0
    worked_s: float = 0.0
    """When it was last flying or about to, or had no reason to be."""
    has_flown: bool = False
    is_out: bool = False

    @property
    def reason_for_absence(self) -> str:
        if self.state is None:
            return "starting up, and not flying"
        return _NOT_OURS.get(self.state, f"{self.state.value}, and not flying")


class FleetAvailability:
    """Watches the states and the positions that the bridges publish, on the planner's own clock."""

    def __init__(self, names: Iterable[str], now_s: float) -> None:
        self._vehicles = {name: _Vehicle(None, now_s, now_s) for name in names}

    def on_state(self, name: str, state: VehicleState) -> None:
        self._vehicles[name].state = state

    def on_heard(self, name: str, now_s: float) -> None:
        """Note that this vehicle is not silent."""
        self._vehicles[name].heard_s = now_s

    def absent(
        self, now_s: float, timeout_s: float, turnaround_s: float, spare: Collection[str] = ()
    ) -> dict[str, str]:
        """Return the reason for each vehicle whose devices the others should take. Call it often.

        `turnaround_s` is how long a battery swap may keep a vehicle from flying. While no vehicle
        flies, none falls out for not flying, and none comes back.
        """
        heard = {
            name: vehicle
            for name, vehicle in self._vehicles.items()
            if now_s - vehicle.heard_s <= timeout_s
        }
        anyone_flies = any(vehicle.state in _AT_WORK for vehicle in heard.values())
        reasons = dict.fromkeys(self._vehicles.keys() - heard.keys(), "silent")
        for name, vehicle in heard.items():
            is_ours = vehicle.state not in _NOT_OURS
            waiting = name in spare and vehicle.state in _WAITING_AS_A_SPARE
            if vehicle.state in _AT_WORK or waiting:
                vehicle.worked_s, vehicle.has_flown, vehicle.is_out = now_s, not waiting, False
            elif is_ours and not (anyone_flies or vehicle.is_out):
                vehicle.worked_s = now_s
            grace_s = turnaround_s if vehicle.has_flown else _START_WAIT_S
            if now_s - vehicle.worked_s > timeout_s + (grace_s if is_ours else 0.0):
                vehicle.is_out = True
            if vehicle.is_out:
                reasons[name] = vehicle.reason_for_absence
        return reasons
