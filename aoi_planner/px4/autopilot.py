"""Presents PX4 to the flight logic. The other files of this folder each hold one part of it."""

from collections.abc import Mapping, Sequence

from aoi_planner.flight.autopilot import Autopilot, Rejection, Setup, Timing
from aoi_planner.flight.findings import Finding
from aoi_planner.flight.limits.vehicle_limits import VehicleLimits
from aoi_planner.flight.mission.mission import Mission
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.modes import FlightMode, ReportedMode
from aoi_planner.model.plan import Plan
from aoi_planner.px4 import events, modes, parameters, preflight
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import Px4MissionStore
from aoi_planner.px4.recognition import recognise


class Px4(Autopilot):
    """PX4 1.14 and later, on a multicopter. The delays were measured on PX4 SITL."""

    name = "PX4"
    mav_autopilot = mav.MAV_AUTOPILOT_PX4
    timing = Timing(
        mission_check_s=1.0,  # It usually objects within 0.1 s.
        latest_rejection_s=2.0,
        stale_report_s=2.5,
        reached_repeats_s=13.0,
        start_retry_s=1.0,
    )
    mission_store = Px4MissionStore()
    mission_type = Px4Mission
    start_command = modes.START
    limit_parameters = parameters.LIMIT_PARAMETERS
    setup_parameters = preflight.SETUP_PARAMETERS

    def decode_mode(self, custom_mode: int) -> ReportedMode:
        return modes.decode_mode(custom_mode)

    def command_for(self, mode: FlightMode) -> tuple[int, tuple[float, ...]]:
        return modes.COMMANDS[mode]

    def command_to_restore(self, custom_mode: int) -> tuple[int, tuple[float, ...]]:
        return modes.command_for(custom_mode)

    def limits(self, values: Mapping[str, float]) -> VehicleLimits:
        return parameters.limits_of(values)

    def check_setup(self, setup: Setup) -> list[Finding]:
        return preflight.check_setup(setup)

    def rejection(self, event: Message) -> Rejection | None:
        return events.rejection(event)

    def recognise(self, items: Sequence[Item], plan: Plan | None) -> Mission | None:
        return recognise(items, plan)
