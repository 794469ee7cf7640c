"""Simulates a battery, which drains with the time armed as it does in PX4 SITL."""

from dataclasses import dataclass

from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.sim.parameters import Parameters


@dataclass
class Battery:
    """Describes one of the vehicle's batteries. Each flight begins with a fresh one."""

    id: int = 0
    """Its id in BATTERY_STATUS. That of a DroneCAN battery is its node id less one, such as 124."""
    fresh_pct: float = 100.0
    """The charge with which each flight begins."""
    is_measured: bool = True
    """Whether the autopilot knows the charge. If not, it reports -1."""

    def charge_pct(self, flown_s: float, parameters: Parameters) -> float:
        """Return the true charge after this long in flight."""
        drain_s = parameters["SIM_BAT_DRAIN"]
        drained_pct = 100 * flown_s / drain_s if drain_s else 0.0
        return max(parameters["SIM_BAT_MIN_PCT"], self.fresh_pct - drained_pct)

    def status(self, flown_s: float, parameters: Parameters) -> Message:
        """Return a BATTERY_STATUS with the charge. As in PX4 SITL, it gives no remaining time."""
        percent = round(self.charge_pct(flown_s, parameters)) if self.is_measured else -1
        return mav.MAVLink_battery_status_message(self.id, 0, 0, 0, [0] * 10, -1, -1, -1, percent)
