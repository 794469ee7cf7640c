"""Carries one request of the operator through, until the vehicle shows that it is done.

This is the only code that arms the vehicle or changes its mode in flight. A mode command overrides
pilots and failsafes, so it is never sent blindly: it goes only straight after a heartbeat has shown
that nobody else has acted. A request also expires, so that it cannot take effect by surprise.

Only a start from the ground sends a command that arms. Any other asks for the mode alone, so that
it cannot arm a vehicle that has landed since its latest heartbeat.
"""

from aoi_planner.flight.autopilot import Autopilot
from aoi_planner.flight.control.takeover_watch import TakeoverWatch
from aoi_planner.flight.status import Reply, RequestKind
from aoi_planner.flight.sync.results import SyncStatus, UploadFailed
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.command import Command
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.fresh_heartbeat import FreshHeartbeat
from aoi_planner.mavlink.modes import FlightMode
from aoi_planner.mavlink.telemetry import Telemetry

_GOALS = {
    RequestKind.START: FlightMode.MISSION,
    RequestKind.PAUSE: FlightMode.HOLD,
    RequestKind.RETURN_HOME: FlightMode.RETURN,
}
_EXPIRES_AFTER_S = 10.0  # The time that an upload takes comes on top of this.
_LONGEST_UPLOAD_S = 900.0
_UPLOAD_TRIES = 4
_UPLOAD_TRIES_OF_A_RETURN = 2
_FRESH_HEARTBEAT_S = 0.25


class OperatorRequest:
    """One pending request. Once `done` is true, `failure` is None if the request succeeded."""

    def __init__(
        self,
        kind: RequestKind,
        reply: Reply,
        channel: Channel,
        autopilot: Autopilot,
        telemetry: Telemetry,
        earlier: "OperatorRequest | None",
        now_s: float,
        by_mission: bool = False,
    ) -> None:
        """`earlier` is the request that this one supersedes.

        A return `by_mission` flies a mission that leads home, and not the autopilot's own return.
        """
        self.kind = kind
        self.needs_mission = kind.needs_mission or by_mission
        self.is_return_by_mission = by_mission
        self._goal = FlightMode.MISSION if by_mission else _GOALS.get(kind)
        self.reply = reply
        self.done = False
        self.failure: str | None = None
        self.watch: TakeoverWatch = TakeoverWatch(
            telemetry, self._goal, earlier.watch if earlier else None
        )
        self.needs_preflight_check = kind is RequestKind.START and not telemetry.armed
        """While this is true, the owner must not tell `tick` that the mission is accepted."""
        self.lacks_its_mission = False
        """Whether it has failed only because no upload got through."""
        self._arms = self.needs_preflight_check
        self._channel = channel
        self._autopilot = autopilot
        self._telemetry = telemetry
        self._began_at_goal = self._is_at_goal()
        self._upload_failures: list[UploadFailed] = []
        self._command: Command | None = None
        # A pause or a return should not have to wait for the next periodic heartbeat.
        self._heartbeat = None if self.needs_mission else FreshHeartbeat(channel, now_s)
        self._began_s = self._commanded_s = self._ticked_s = now_s
        self._deadline_s = now_s + _EXPIRES_AFTER_S

    def fail(self, reason: str) -> None:
        """End the request without success."""
        self.done, self.failure = True, reason

    def abandon(self, reason: str) -> None:
        """End the request before its outcome is known, and say so if a start may still act."""
        may_act = self.kind is RequestKind.START and self._command and not self._command.failure
        self.fail(f"{reason} after the start was sent: the vehicle may fly" if may_act else reason)

    def on_upload_failed(self, failure: UploadFailed) -> None:
        """Note a failed upload. A request that needs a mission gives up if they go on failing."""
        if self.needs_mission:
            self._upload_failures.append(failure)

    def receive(self, message: Message) -> None:
        """Look for the answer to our command, and for a heartbeat that shows its effect."""
        if self._heartbeat:
            self._heartbeat.receive(message)
        if is_heartbeat := message.get_type() == "HEARTBEAT":
            self.watch.on_heartbeat()
        if self._command is None:
            return
        self._command.receive(message)
        is_clear = not (self.watch.is_overruled or self.watch.is_undecided)
        if is_heartbeat and self._is_at_goal() and is_clear:
            # If the vehicle was in that mode already, the heartbeat alone proves nothing.
            self.done = self._command.is_accepted or not self._began_at_goal

    def tick(self, sync: SyncStatus, now_s: float) -> bool:
        """Send the command when the vehicle is ready for it, or give up when the time is over.

        Return whether the command has just been sent.
        """
        elapsed_s, self._ticked_s = now_s - self._ticked_s, now_s
        if self.watch.is_undecided or (now_s > self._deadline_s and self._awaits_the_outcome()):
            return False  # A heartbeat will tell, or else the loss of the link ends the request.
        failures = self._upload_failures
        is_uploading = self.needs_mission and sync.is_transferring
        # An autopilot denies a start for a moment after an upload, so only that is tried again.
        is_denied = self._command and self._command.failure and not self.needs_mission
        most = _UPLOAD_TRIES_OF_A_RETURN if self.is_return_by_mission else _UPLOAD_TRIES
        if len(failures) >= most or not all(failed.is_transient for failed in failures):
            self.lacks_its_mission = self._command is None
            is_of_the_plan = sync.problem and not self.is_return_by_mission
            self.fail(sync.problem if is_of_the_plan else failures[-1].reason)
        elif is_uploading and now_s < self._began_s + _LONGEST_UPLOAD_S:
            self._deadline_s += elapsed_s
        elif now_s > self._deadline_s or is_denied:
            self.lacks_its_mission = self._command is None
            self.fail(self._obstacle(sync))
        elif self._goal is None or (self.is_return_by_mission and self._began_at_goal):
            self.done = sync.is_accepted
        elif self._may_send(sync, now_s):
            autopilot = self._autopilot
            command = autopilot.start_command if self._arms else autopilot.command_for(self._goal)
            self._command = Command(self._channel, *command)
            self._commanded_s = now_s
            self.watch.on_command_sent()
            return True
        return False

    def _awaits_the_outcome(self) -> bool:
        """Return whether our command may have worked, although no heartbeat could show it yet."""
        shown_s = self._commanded_s + self._channel.settings.reply_timeout_s
        may_act = self._command is not None and not self._command.failure
        return may_act and self._telemetry.heartbeat_s < shown_s

    def _may_send(self, sync: SyncStatus, now_s: float) -> bool:
        """Return whether to send the command now, for the first time or again."""
        command, heartbeat_s = self._command, self._telemetry.heartbeat_s
        fresh_s = now_s - _FRESH_HEARTBEAT_S
        if self.needs_mission and (self._telemetry.not_ready or not sync.is_accepted):
            return False
        if command is None and self._heartbeat:
            return self._heartbeat.has_come(heartbeat_s) and heartbeat_s > fresh_s
        if command is None:
            return heartbeat_s > max(self._began_s, fresh_s)
        if command.is_accepted:
            return False
        retry_s = self._autopilot.timing.start_retry_s
        wait_s = retry_s if command.done else self._channel.settings.reply_timeout_s
        is_due = heartbeat_s >= max(self._commanded_s + wait_s, fresh_s)
        return is_due and now_s + retry_s < self._deadline_s

    def _is_at_goal(self) -> bool:
        return self._telemetry.armed and self._telemetry.mode is self._goal

    def _obstacle(self, sync: SyncStatus) -> str:
        """Return why the request has not succeeded so far."""
        if self._command:
            unmoved = "did not change mode" if self._command.done else "did not answer"
            said = f": {self._telemetry.error_text}" if self._telemetry.error_text else ""
            return (self._command.failure or f"the vehicle {unmoved}") + said
        if self._heartbeat:
            return "the vehicle did not answer"
        if self.kind is RequestKind.START and self._telemetry.not_ready:
            return self._telemetry.not_ready
        return sync.problem or "the vehicle does not report its mission"
