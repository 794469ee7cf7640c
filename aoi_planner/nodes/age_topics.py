"""Visits in, measured ages out."""

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Header

from aoi_planner.nodes.diagnostics import OK, WARN, status
from aoi_planner.nodes.qos import EVENTS, STREAM
from aoi_planner.nodes.stamps import header, seconds
from aoi_planner.patrol.ages import AgeMeter, DeviceAge
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import SERVER_ID

_PERIOD_S = 1.0
_OVERDUE = 1.25  # Times the predicted MAI.


class AgeTopics:
    """The vehicle's clock is read from the stamps of its visits and positions."""

    def __init__(self, node: Node) -> None:
        self._meter = AgeMeter()
        self._predicted: dict[str, float | None] = {}
        self._mai_s = 0.0
        self._stamp_s = 0.0
        self._stamp_heard_s = time.monotonic()
        self._max = node.create_publisher(Float64, "age/max", STREAM)
        self._devices = node.create_publisher(DiagnosticArray, "age/devices", STREAM)
        node.create_subscription(Header, "vehicle/visit", self._on_visit, EVENTS)
        node.create_subscription(
            NavSatFix,
            "vehicle/fix",
            lambda fix: self._on_stamp(fix.header),
            qos_profile_sensor_data,
        )
        node.create_timer(_PERIOD_S, self._publish)

    def follow(self, plan: Plan) -> None:
        self._predicted = {stop.id: stop.max_age_s for stop in plan.devices}
        self._mai_s = plan.mai_s
        self._meter.track(self._predicted)

    def _on_stamp(self, stamped: Header) -> None:
        self._stamp_s, self._stamp_heard_s = seconds(stamped.stamp), time.monotonic()

    def _on_visit(self, visit: Header) -> None:
        self._on_stamp(visit)
        self._meter.visit(visit.frame_id, self._stamp_s)
        if visit.frame_id == SERVER_ID:
            self._publish()

    def _publish(self) -> None:
        # Data goes on ageing while the vehicle is silent.
        now_s = self._stamp_s + time.monotonic() - self._stamp_heard_s
        if (max_age_s := self._meter.max_age_s(now_s)) is not None:
            self._max.publish(Float64(data=max_age_s))
        statuses = [self._status(name, age, now_s) for name, age in self._meter.devices.items()]
        if statuses:
            self._devices.publish(DiagnosticArray(header=header(now_s, ""), status=statuses))

    def _status(self, name: str, age: DeviceAge, now_s: float) -> DiagnosticStatus:
        times_s = {
            "peak_age_s": age.peak_s,
            "waiting_age_s": age.waiting_s(now_s),
            "predicted_age_s": self._predicted[name],
        }
        values = {key: f"{value:.2f}" for key, value in times_s.items() if value is not None}
        values["visits"] = str(age.visits)
        if (age.waiting_s(now_s) or 0.0) > _OVERDUE * self._mai_s:
            return status(name, WARN, "overdue", values)
        return status(name, OK, "not measured yet" if age.peak_s is None else "measured", values)
