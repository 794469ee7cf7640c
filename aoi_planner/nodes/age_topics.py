"""Visits in, measured ages out."""

import time
from collections.abc import Collection, Sequence
from functools import partial

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Header

from aoi_planner.nodes.diagnostics import OK, WARN, status
from aoi_planner.nodes.qos import EVENTS, STREAM
from aoi_planner.nodes.stamps import header, seconds
from aoi_planner.patrol.ages import AgeMeter, DeviceAge
from aoi_planner.patrol.fleet_watch import FleetClock
from aoi_planner.patrol.plan import Plan
from aoi_planner.patrol.site import SERVER_ID

_PERIOD_S = 1.0
_SOONEST_S = 0.1
_OVERDUE = 1.25  # Times the predicted MAI.


class AgeTopics:
    """A vehicle's clock is read from the stamps of its visits and positions."""

    def __init__(self, node: Node, namespaces: Sequence[str]) -> None:
        self._meter = AgeMeter()
        self._clock = FleetClock()
        self._predicted: dict[str, tuple[float | None, str]] = {}
        self._mai_s = self._listed_s = 0.0
        self._max = node.create_publisher(Float64, "age/max", STREAM)
        self._devices = node.create_publisher(DiagnosticArray, "age/devices", STREAM)
        for name in namespaces or [""]:
            on_visit, on_fix = partial(self._on_visit, name), partial(self._on_fix, name)
            prefix = name and f"{name}/"
            node.create_subscription(Header, f"{prefix}vehicle/visit", on_visit, EVENTS)
            node.create_subscription(
                NavSatFix, f"{prefix}vehicle/fix", on_fix, qos_profile_sensor_data
            )
        node.create_timer(_PERIOD_S, self._publish)

    @property
    def waited_s(self) -> dict[str, float]:
        """Since each device's last visit."""
        now_s, ages = self._clock.now_s(time.monotonic()), self._meter.devices.items()
        return {name: max(0.0, now_s - age.visited_s) for name, age in ages if age.visited_s}

    def follow(self, plan: Plan, out: Collection[str]) -> None:
        self._meter.out = set(out)
        self._predicted = {
            stop.id: (stop.max_age_s, route.vehicle)
            for route in plan.routes
            for stop in route.devices
        }
        self._mai_s = plan.mai_s
        self._meter.track(self._predicted)

    def _on_fix(self, vehicle: str, fix: NavSatFix) -> None:
        self._clock.read(vehicle, seconds(fix.header.stamp), time.monotonic())

    def _on_visit(self, vehicle: str, visit: Header) -> None:
        time_s = self._clock.read(vehicle, seconds(visit.stamp), time.monotonic())
        self._meter.visit(visit.frame_id, time_s, vehicle)
        # A large fleet delivers all the time, and the list of its devices is long.
        soonest_s = _SOONEST_S * len(self._predicted) / 100 if vehicle else 0.0
        if visit.frame_id == SERVER_ID and time.monotonic() - self._listed_s >= soonest_s:
            self._publish()

    def _publish(self) -> None:
        self._listed_s = time.monotonic()
        now_s = self._clock.now_s(self._listed_s)
        if (max_age_s := self._meter.max_age_s(now_s)) is not None:
            self._max.publish(Float64(data=max_age_s))
        statuses = [self._status(name, age, now_s) for name, age in self._meter.devices.items()]
        if statuses:
            self._devices.publish(DiagnosticArray(header=header(now_s, ""), status=statuses))

    def _status(self, name: str, age: DeviceAge, now_s: float) -> DiagnosticStatus:
        predicted_s, vehicle = self._predicted[name]
        times_s = {
            "peak_age_s": age.peak_s,
            "waiting_age_s": age.waiting_s(now_s),
            "predicted_age_s": predicted_s,
        }
        values = {key: f"{value:.2f}" for key, value in times_s.items() if value is not None}
        values |= {"visits": str(age.visits), "vehicle": vehicle}
        if (age.waiting_s(now_s) or 0.0) > _OVERDUE * self._mai_s:
            return status(name, WARN, "overdue", values)
        if carriers := ", ".join(load.carrier for load in age.stranded):
            return status(name, WARN, f"older data is stranded on {carriers}", values)
        return status(name, OK, "not measured yet" if age.peak_s is None else "measured", values)
