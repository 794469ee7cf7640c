"""Simulates a battery, which drains with the time armed as it does in PX4 SITL.

PX4 sends the time remaining only if it knows the battery's capacity. It divides the charge by an
average of the current, which begins at BAT_AVRG_CURRENT when the autopilot boots, and follows the
true current only slowly and only while armed. So at first that time can be far off either way.
"""

import math
from dataclasses import dataclass

from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.sim.parameters import Parameters

_AVERAGING_S = 50.0  # The time constant of PX4's filter of the current.


@dataclass
class Battery:
    """Describes one of the vehicle's batteries. Each flight begins with a fresh one."""

    id: int = 0
    """Its id in BATTERY_STATUS. That of a DroneCAN battery is its node id less one, such as 124."""
    fresh_pct: float = 100.0
    """The charge with which each flight begins."""
    is_measured: bool = True
    """Whether the autopilot knows the charge. If not, it reports -1."""
    current_a: float = 0.0
    """The current that it gives in flight. With 0, the autopilot does not know its capacity."""

    def charge_pct(self, flown_s: float, parameters: Parameters) -> float:
        """Return the true charge after this long in flight."""
        drain_s = parameters["SIM_BAT_DRAIN"]
        drained_pct = 100 * flown_s / drain_s if drain_s else 0.0
        return max(parameters["SIM_BAT_MIN_PCT"], self.fresh_pct - drained_pct)

    def status(self, flown_s: float, armed_since_boot_s: float, parameters: Parameters) -> Message:
        """Return a BATTERY_STATUS. `armed_since_boot_s` includes the earlier flights."""
        charge_pct, remaining_s = self.charge_pct(flown_s, parameters), 0.0
        if self.current_a and self.is_measured:
            error_a = parameters["BAT_AVRG_CURRENT"] - self.current_a
            average_a = self.current_a + error_a * math.exp(-armed_since_boot_s / _AVERAGING_S)
            capacity_as = parameters["SIM_BAT_DRAIN"] * self.current_a
            remaining_s = charge_pct / 100 * capacity_as / average_a
        percent = round(charge_pct) if self.is_measured else -1
        return mav.MAVLink_battery_status_message(
            self.id, 0, 0, 0, [0] * 10, -1, -1, -1, percent, round(remaining_s)
        )
