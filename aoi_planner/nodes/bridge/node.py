"""Defines the bridge node, which flies the plans on `route/plan` with one vehicle.

The node only translates. It passes plans and service calls to the MAVLink session, which runs in
the link thread and makes all decisions about the flight. In return it publishes the vehicle's
state, position, battery and visits, and its own diagnostics.
"""

from collections import deque
from dataclasses import dataclass
from functools import partial

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import Header, String
from std_srvs.srv import Trigger

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.settings import setting
from aoi_planner.core.steady_time import steady_s
from aoi_planner.flight.events.event_log import EventLog
from aoi_planner.flight.findings import Verdict
from aoi_planner.flight.own_plan import own_plan
from aoi_planner.flight.payload import Payload
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind, Status
from aoi_planner.formats.documents.plan_document import parse_published_plan
from aoi_planner.mavlink.settings import CONNECTION_FORMS
from aoi_planner.model.ages import Visit
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.bridge.event_topics import EventTopics
from aoi_planner.nodes.bridge.link_thread import LinkThread
from aoi_planner.nodes.bridge.plan_subscription import PlanSubscription
from aoi_planner.nodes.bridge.record_log import RecordLog
from aoi_planner.nodes.bridge.vehicle_topics import VehicleTopics
from aoi_planner.nodes.clocks import steady_timer
from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, Diagnostics, status
from aoi_planner.nodes.mailbox import Mailbox
from aoi_planner.nodes.own_files import AUTOMATIC, chosen_path, path_in_ros_home
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.qos import EVENTS, LATCHED
from aoi_planner.nodes.stamps import seconds

_POSITION_S = 0.05  # The position is published at most this often.
_REMEMBERED_ANSWERS = 100
_DIAGNOSTICS_S = 1.0
# These states set the level of the `mission` diagnostic, unless a problem makes it an error.
_LEVELS = {VehicleState.DISCONNECTED: ERROR, VehicleState.YIELDED: WARN, VehicleState.IDLE: WARN}
_VERDICT_LEVELS = {Verdict.PASS: OK, Verdict.WARN: WARN, Verdict.FAIL: ERROR}
_SERVICES = (RequestKind.START, RequestKind.PAUSE, RequestKind.RETURN_HOME, RequestKind.CHECK)


@dataclass(frozen=True)
class BridgeSettings(VehicleSettings):
    """Holds the bridge's parameters, all of which are read once at start-up."""

    connection: str = setting(
        "udpin:127.0.0.1:14540", f"The link to the autopilot: {CONNECTION_FORMS}"
    )
    auto_start: bool = setting(
        False, "Arm and start once, as soon as the vehicle holds a mission and is ready"
    )
    backlog_file: str = setting(
        AUTOMATIC,
        "Where visits and flights wait while no planner stores them: 'auto' is a file under "
        "ROS_HOME, and an empty text keeps them only in memory",
    )


class BridgeNode(Node):
    """Connects one vehicle's MAVLink session to the `vehicle/` topics and services."""

    def __init__(self) -> None:
        super().__init__("aoi_mavlink_bridge")
        self._settings = declare(self, BridgeSettings, fixed=True)
        self._diagnostics = Diagnostics(self, vehicle=self.get_namespace().strip("/"))
        self._status = Status(VehicleState.DISCONNECTED)
        self._origin: Position | None = None
        self._bad_plan = ""
        self._answers: deque[tuple[bool, Header]] = deque(maxlen=_REMEMBERED_ANSWERS)
        self._mailbox = Mailbox(self)
        # A planner must find this publisher before that of the visits, or it would count both.
        backlog = path_in_ros_home(self.get_fully_qualified_name(), ".backlog.jsonl")
        self._events = EventTopics(self, chosen_path(self._settings.backlog_file, backlog))
        self._topics = VehicleTopics(self)
        self._state = self.create_publisher(String, "vehicle/state", LATCHED)
        self._plans = PlanSubscription(self, self._on_plan)
        self._record = RecordLog(self)
        for request in _SERVICES:
            self._offer_service(request)
        steady_timer(self, _POSITION_S, self._on_position_timer)
        steady_timer(self, _DIAGNOSTICS_S, self._plans.check)
        steady_timer(self, _DIAGNOSTICS_S, self._publish_diagnostics)
        self._state.publish(String(data=self._status.state.value))

        self._link = self._open_the_link()
        for topic, is_done in (("exchange/done", True), ("exchange/failed", False)):
            self.create_subscription(Header, topic, partial(self._on_answer, is_done), EVENTS)
        self.create_subscription(Header, "exchange/progress", self._on_progress, EVENTS)

    def close(self) -> None:
        """Stop the link thread. The vehicle keeps its mission and flies on."""
        self._link.close()
        self._mailbox.deliver()
        self._events.close()
        self._record.close()

    def _open_the_link(self) -> LinkThread:
        """Start the session, whose visits and misses go both to their topics and to the events."""
        settings, topics, forward = self._settings, self._topics, self._mailbox.forward
        log = EventLog(steady_s())

        def on_visit(visit: Visit) -> None:
            log.on_visit(visit)
            forward(topics.publish_visit)(visit)

        def on_miss(miss: Visit) -> None:
            log.on_miss(miss)
            forward(topics.publish_miss)(miss)

        payload = Payload(forward(topics.publish_begin), on_miss)
        session = Session(settings.connection, settings, AUTOPILOTS, on_visit, payload=payload)
        if settings.auto_start:
            session.client.start_when_ready(forward(self._on_auto_start))
        return LinkThread(session, forward(self._on_status), log, forward(self._events.update))

    def _offer_service(self, request: RequestKind) -> None:
        """Create the service for one kind of request.

        Its answer has to wait for the vehicle. The callback is therefore a coroutine, so that the
        executor can serve everything else meanwhile.
        """

        async def serve(_: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
            answer = Future(executor=self.executor)
            reply = self._mailbox.forward(lambda *result: answer.set_result(result))
            self._link.request(request, reply)
            response.success, response.message = await answer
            return response

        group = ReentrantCallbackGroup()
        self.create_service(Trigger, f"vehicle/{request.value}", serve, callback_group=group)

    def _on_plan(self, document: str) -> None:
        try:
            plan = own_plan(parse_published_plan(document), self._settings.vehicle)
        except InputError as error:
            self._bad_plan = f"ignored a plan: {error}"
            self.get_logger().error(self._bad_plan)
            return
        self._origin, self._bad_plan = plan.server, ""
        self._link.offer(plan)

    def _on_answer(self, is_done: bool, answer: Header) -> None:
        """Pass an answer on, unless its stamp shows that it is a copy of an earlier one."""
        if seconds(answer.stamp) and (is_done, answer) in self._answers:
            return
        self._answers.append((is_done, answer))
        self._link.answer(answer.frame_id, is_done)

    def _on_progress(self, report: Header) -> None:
        self._link.note_progress(report.frame_id)

    def _on_auto_start(self, success: bool, message: str) -> None:
        if success:
            self.get_logger().info(f"auto_start: {message}")
        else:
            self.get_logger().warning(f"auto_start gave up: {message}")

    def _on_position_timer(self) -> None:
        self._topics.publish_fix(self._link.fix, self._origin)
        self._topics.publish_battery(self._link.battery)

    def _on_status(self, new: Status) -> None:
        """Publish and log what has changed since the last status."""
        old, self._status = self._status, new
        if new.state is not old.state:
            self._state.publish(String(data=new.state.value))
        if (new.state, new.reason) != (old.state, old.reason):
            self.get_logger().info(self._describe(new))
        if new.plan_id not in ("", old.plan_id):
            self.get_logger().info(f"the vehicle holds plan {new.plan_id}")
        if new.problem not in ("", old.problem):
            self.get_logger().error(new.problem)
        for warning in new.warnings:
            if warning not in old.warnings:
                self.get_logger().warning(warning)
        if new.battery and new.battery != old.battery:
            if new.battery.verdict is Verdict.FAIL:
                self.get_logger().error(f"battery: {new.battery.text}")
            elif new.battery.verdict is Verdict.WARN:
                self.get_logger().warning(f"battery: {new.battery.text}")
        self._publish_diagnostics()

    def _describe(self, now: Status) -> str:
        """Return the state for the log, with its reason or else with what is being waited for."""
        detail = now.reason
        if now.state is VehicleState.READY and not detail:
            detail = f"call {self.resolve_service_name('vehicle/start')} to arm and fly"
        return f"{now.state.value}: {detail}" if detail else str(now.state.value)

    def _publish_diagnostics(self) -> None:
        statuses = [self._link_status(), self._mission_status(), *self._events.statuses()]
        if finding := self._status.battery:
            statuses.append(status("battery", _VERDICT_LEVELS[finding.verdict], finding.text))
        self._diagnostics.publish(statuses)

    def _link_status(self) -> DiagnosticStatus:
        if self._status.state is VehicleState.DISCONNECTED:
            return status("link", ERROR, self._status.reason)
        text, slowness = self._settings.connection, self._status.slowness
        if slowness < 1:
            text += f"; a slow simulation, at {slowness:.0%} of real time"
        return status("link", OK, text)

    def _mission_status(self) -> DiagnosticStatus:
        now = self._status
        problem = "; ".join(filter(None, (now.problem, self._plans.problem or self._bad_plan)))
        level = ERROR if problem else _LEVELS.get(now.state, WARN if now.warnings else OK)
        text = ": ".join(filter(None, (now.state.value, now.reason, problem)))
        values = {"plan_id": now.plan_id, "mission": now.mission.value, "laps_left": now.laps_left}
        return status("mission", level, "; ".join([text, *now.warnings]), values)
