"""Publishes the devices' ages, each second and after deliveries to the server.

The ages themselves are kept by the patrol's log, in `history/`.
"""

import math
import time
from collections.abc import Callable, Collection, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from std_msgs.msg import Float64

from aoi_planner.history.age_summary import summary_of
from aoi_planner.history.patrol_log import PresentAge
from aoi_planner.model.age_progress import AgeProgress
from aoi_planner.model.ages import AgeMeter
from aoi_planner.model.overdue import DeviceTerms, Freshness
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import simulated_time_s, steady_timer
from aoi_planner.nodes.diagnostics import ERROR, OK, WARN, status
from aoi_planner.nodes.planner.history_store import HistoryStore
from aoi_planner.nodes.planner.visit_topics import VisitTopics
from aoi_planner.nodes.qos import STREAM
from aoi_planner.nodes.stamps import header

_PERIOD_S = 1.0
# In a fleet, a delivery is not published sooner than this after the last publication.
_GAP_S_PER_100_DEVICES = 0.1
_LOG_PERIOD_S = 10.0
_NOTICEABLE = 0.02  # A measured MAI is logged again once it has changed by this share.
_LEVELS = {"ok": OK, "warning": WARN, "error": ERROR}


class AgeTopics:
    """Publishes `age/max` and `age/devices`, and makes the `ages` diagnostic."""

    def __init__(
        self,
        node: Node,
        prefixes: Mapping[str, str],
        history: HistoryStore,
        on_change: Callable[[], None],
    ) -> None:
        """`prefixes` has each vehicle's namespace. `on_change` asks for a new plan."""
        self._node, self._log, self._on_change = node, history.log, on_change
        self._is_fleet = len(prefixes) > 1
        self._meter = AgeMeter()
        """It shares the ages of the devices that the plan serves, for which the MAI is measured."""
        self._progress: AgeProgress | None = None
        self._logged, self._logged_s, self._logged_mai_s = "", -math.inf, math.nan
        self._published_s, self._deliveries = 0.0, 0
        self._summary = summary_of([])
        self._max = node.create_publisher(Float64, "age/max", STREAM)
        self._devices = node.create_publisher(DiagnosticArray, "age/devices", STREAM)
        self._bridges = [
            VisitTopics(node, name, prefix, history, self._on_news)
            for name, prefix in prefixes.items()
        ]
        steady_timer(node, _PERIOD_S, self._tick)

    @property
    def waited_s(self) -> dict[str, float]:
        """The time since the last visit, for each device that has been visited."""
        self._log.tick()
        devices = self._log.devices
        return {
            log.name: max(0.0, devices.now_s(log) - log.age.visited_s)
            for log in devices.present
            if log.age.visited_s is not None
        }

    def follow(
        self, terms: Mapping[str, DeviceTerms], plan: Plan | None, out: Collection[str]
    ) -> None:
        """Keep the ages of these devices from now on. `out` names the unavailable vehicles."""
        self._log.follow(terms, plan, out)
        if plan and (self._progress is None or self._progress.plan.id != plan.id):
            logs = self._log.devices.logs
            self._meter.devices = {
                stop.id: logs[stop.id].age for stop in plan.devices if stop.id in logs
            }
            self._progress = AgeProgress(plan, self._meter)

    def status(self) -> DiagnosticStatus:
        """Return the `ages` diagnostic: what is overdue, and then the measured MAI."""
        summary = summary_of(ages := self._log.ages())
        text = "; ".join([*summary.troubles, self._measurement(ages)])
        counts = {kind.value: sum(age.freshness is kind for age in ages) for kind in Freshness}
        return status("ages", _LEVELS[summary.level], text, counts)

    def _measured_mai_s(self, ages: list[PresentAge]) -> float | None:
        served = [age for age in ages if age.log.name in self._meter.devices]
        mai_s = summary_of(served).max_age_s
        return None if mai_s == math.inf else mai_s

    def _measurement(self, ages: list[PresentAge]) -> str:
        """Return the measured MAI beside the predicted one, or what it is waiting for."""
        self._meter.failing = {age.log.name for age in ages if age.is_dead}
        if self._progress is None:
            return "waiting for a plan"
        return self._progress.describe(self._measured_mai_s(ages))

    def _on_news(self) -> None:
        log = self._log
        for name in log.take_failures():
            self._node.get_logger().warning(f"the exchange with {name!r} has failed")
        if log.needs_a_new_plan:
            log.needs_a_new_plan = False
            self._on_change()
        # A large fleet delivers all the time and has many devices, so its rate is limited.
        gap_s = _GAP_S_PER_100_DEVICES * len(log.devices.logs) / 100 if self._is_fleet else 0.0
        has_delivered = log.devices.deliveries > self._deliveries
        if has_delivered and time.monotonic() - self._published_s >= gap_s:
            self._publish()

    def _tick(self) -> None:
        for bridge in self._bridges:
            bridge.tick()
        self._log_progress(self._publish())

    def _log_progress(self, ages: list[PresentAge]) -> None:
        """Log each step towards a measured MAI, and from then on each change of it."""
        if self._progress is None or time.monotonic() - self._logged_s < _LOG_PERIOD_S:
            return
        text, mai_s = self._measurement(ages), math.nan
        if self._progress.is_complete:
            mai_s = max((age.peak_s or 0.0 for age in self._meter.answering.values()), default=0.0)
        if text != self._logged and not math.isclose(
            mai_s, self._logged_mai_s, rel_tol=_NOTICEABLE
        ):
            self._logged, self._logged_s, self._logged_mai_s = text, time.monotonic(), mai_s
            self._node.get_logger().info(text)

    def _publish(self) -> list[PresentAge]:
        self._published_s, self._deliveries = time.monotonic(), self._log.devices.deliveries
        ages = self._log.ages()
        before, self._summary = self._summary, summary_of(ages)
        was_an_error, is_an_error = before.level == "error", self._summary.level == "error"
        if is_an_error and not was_an_error:
            self._node.get_logger().error("; ".join(self._summary.troubles))
        elif was_an_error and not is_an_error:
            self._node.get_logger().info("no device that answers is overdue any more")
        if self._summary.max_age_s is not None:
            self._max.publish(Float64(data=self._summary.max_age_s))
        # For a large site, making this message takes longer than all else that an idle node does.
        if ages and self._devices.get_subscription_count():
            stamped = header(simulated_time_s(self._node) or self._log.utc_s, "")
            self._devices.publish(DiagnosticArray(header=stamped, status=list(map(_status, ages))))
        return ages


def _status(present: PresentAge) -> DiagnosticStatus:
    log, terms = present.log, present.log.terms
    times_s = {
        "peak_age_s": log.age.peak_s,
        "waiting_age_s" if present.is_known else "least_age_s": present.age_s,
        "predicted_age_s": terms.predicted_s,
        "age_limit_s": terms.age_limit_s,
        "overdue_s": terms.overdue_s,
    }
    values = {key: f"{value:.2f}" for key, value in times_s.items() if value is not None}
    values |= {"visits": str(log.age.visits), "misses": str(log.misses), "vehicle": terms.vehicle}
    values |= {"freshness": present.freshness.value}
    values |= {"kind": terms.kind} if terms.kind else {}
    values |= {"cause": present.cause.value} if present.cause else {}
    if trouble := _trouble(present):
        return status(log.name, WARN, trouble, values)
    return status(log.name, OK, "measured" if log.age.peaks_s else "not measured yet", values)


def _trouble(present: PresentAge) -> str:
    """Return the message of a device's status if that is not OK, or else an empty text."""
    if present.log.terms.left_out:
        return f"left out: {present.log.terms.left_out}"
    if present.is_dead:
        return "does not answer"
    if present.freshness is Freshness.OVERDUE:
        return "overdue"
    if present.freshness is Freshness.UNKNOWN:
        return "age unknown"
    carriers = ", ".join(load.carrier for load in present.log.age.stranded)
    return f"older data is stranded on {carriers}" if carriers else ""
