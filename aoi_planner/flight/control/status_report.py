"""Works out what the operator is told about a vehicle, from the control state and the sync."""

from aoi_planner.flight.control.states import TAKEN_OVER, ControlState, ControlStateMachine
from aoi_planner.flight.status import MissionState, Status
from aoi_planner.flight.sync.battery_guard import Control
from aoi_planner.flight.sync.mission_sync import MissionSync
from aoi_planner.flight.sync.plan_choice import PlanChoice
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.vehicle_state import VehicleState

_PUBLISHED_STATES = {
    ControlState.CHECKING: VehicleState.CHECKING,
    ControlState.FLYING: VehicleState.FLYING,
    ControlState.PAUSING: VehicleState.PAUSED,
    ControlState.PAUSED: VehicleState.PAUSED,
    ControlState.RETURNING: VehicleState.RETURNING,
    ControlState.INTERRUPTED: VehicleState.YIELDED,
    ControlState.YIELDED: VehicleState.YIELDED,
}
_SPARE = "this drone is spare: the plan has no devices for it"
_ONLY_GUARDED = "so only its battery is guarded"


class StatusReport:
    """Reads the parts of a supervisor, and changes none of them."""

    def __init__(
        self,
        control: ControlStateMachine,
        sync: MissionSync,
        plans: PlanChoice,
        telemetry: Telemetry,
    ) -> None:
        self._control = control
        self._sync = sync
        self._plans = plans
        self._telemetry = telemetry

    def status(self, link_fault: str, is_starting: bool, now_s: float) -> Status:
        """Return the status. `link_fault` is empty while the vehicle is heard."""
        telemetry, sync = self._telemetry, self._sync
        state, reason = self._state()
        if link_fault:
            state, reason = VehicleState.DISCONNECTED, link_fault
        elif is_starting:
            state, reason = VehicleState.STARTING, ""
        in_mission_mode = telemetry.armed and telemetry.mode is FlightMode.MISSION
        mission = sync.mission_state(in_mission_mode and not link_fault, now_s)
        progress = sync.progress if mission in (MissionState.STORED, MissionState.RUNNING) else None
        held = progress.mission.plan if progress and not progress.mission.lacks_its_plan else None
        problems = [sync.watch_error] if sync.watch_error else []
        # The watch and a refused upload may have found the same fault, which is told only once.
        if (problem := sync.problem) and problem not in sync.watch_error:
            problems.append(problem)
        return Status(
            state,
            reason,
            (held.published_id or held.id) if held else "",
            progress.laps_left if progress else 0,
            "; ".join(problems),
            mission,
            sync.warnings(now_s),
            sync.battery_finding(self._who_has_it(link_fault)),
            cause="" if link_fault or is_starting else reason or self._control.reason,
        )

    def _who_has_it(self, link_fault: str) -> Control:
        if link_fault:
            return Control.LINK_LOST
        if self._control.state in TAKEN_OVER:
            return Control.TAKEN_OVER
        return Control.FLYING if self._control.state is ControlState.FLYING else Control.OURS

    def _state(self) -> tuple[VehicleState, str]:
        """Return the control state as `vehicle/state` has it, and the reason to give for it."""
        control, sync, plan = self._control, self._sync, self._plans.wanted
        if control.state is ControlState.FLYING and sync.is_on_its_way_home:
            return VehicleState.RETURNING, ""
        if control.state is ControlState.FLYING and sync.is_on_another_route:
            return VehicleState.YIELDED, f"its mission does not match the plan, {_ONLY_GUARDED}"
        if control.state is ControlState.FLYING and sync.flies_without_a_plan:
            no_plan = f"there is no plan to compare the mission with, {_ONLY_GUARDED}"
            return VehicleState.CHECKING, "" if plan else no_plan
        if control.state is not ControlState.ON_GROUND:
            state = _PUBLISHED_STATES[control.state]
            return state, control.reason if state is VehicleState.YIELDED else ""
        if not (plan and plan.devices):
            return VehicleState.IDLE, _SPARE if sync.is_spare_on_the_ground else ""
        if sync.is_up_to_date:
            return VehicleState.READY, self._telemetry.not_ready or ""
        return VehicleState.UPLOADING, ""
