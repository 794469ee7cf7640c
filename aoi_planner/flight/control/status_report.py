"""Works out what the operator is told about a vehicle, from the control state and the sync."""

from aoi_planner.flight.control.states import TAKEN_OVER, ControlState, ControlStateMachine
from aoi_planner.flight.findings import Finding, Verdict
from aoi_planner.flight.status import MissionState, Status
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
        return Status(
            state,
            reason,
            progress.mission.plan.id if progress and not progress.mission.lacks_its_plan else "",
            progress.laps_left if progress else 0,
            sync.problem,
            mission,
            sync.warnings(now_s),
            self._battery(bool(link_fault)),
        )

    def _battery(self, is_link_lost: bool) -> Finding:
        """Return how the battery is guarded, which takes a link and the permission to write."""
        state = self._control.state
        finding = self._sync.battery_finding(state is ControlState.FLYING)
        if not self._telemetry.armed or finding.verdict is Verdict.FAIL:
            return finding
        if is_link_lost:
            return finding._replace(verdict=Verdict.FAIL, text="not guarded: the link is lost")
        if state in TAKEN_OVER and finding.verdict is Verdict.PASS:
            text = "only watched while someone else has the vehicle"
            return finding._replace(verdict=Verdict.WARN, text=text)
        return finding

    def _state(self) -> tuple[VehicleState, str]:
        """Return the control state as `vehicle/state` has it, and the reason to give for it."""
        control, sync, plan = self._control, self._sync, self._plans.wanted
        if control.state is ControlState.FLYING and sync.is_on_another_route:
            return VehicleState.YIELDED, f"its mission does not match the plan, {_ONLY_GUARDED}"
        if control.state is ControlState.FLYING and sync.flies_without_a_plan:
            no_plan = f"there is no plan to compare the mission with, {_ONLY_GUARDED}"
            return VehicleState.CHECKING, "" if plan else no_plan
        if control.state is not ControlState.ON_GROUND:
            state = _PUBLISHED_STATES[control.state]
            return state, control.reason if state is VehicleState.YIELDED else ""
        if not (plan and plan.devices):
            return VehicleState.IDLE, ""
        if sync.is_up_to_date:
            return VehicleState.READY, self._telemetry.not_ready or ""
        return VehicleState.UPLOADING, ""
