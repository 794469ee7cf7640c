"""Stands in for real devices: it reports their positions, and moves one now and then.

The user may move or remove a device too, and a repeated report would undo that. So a device is
reported each second only until a plan names it. From then on the plan says where it is, and it is
reported again only when it is moved here, or to a planner that has been restarted.
"""

import cmath
import math
import random
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix
from std_srvs.srv import Trigger

from aoi_planner.core.errors import InputError
from aoi_planner.core.settings import setting
from aoi_planner.formats.device_file import read_device_list
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import ros_time_s, steady_timer
from aoi_planner.nodes.diagnostics import publish_faults
from aoi_planner.nodes.fixes import fix_message
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.plan_topic import subscribe_to_plans
from aoi_planner.nodes.qos import EVENTS, PublisherEventCallbacks
from aoi_planner.sim.example_site import EXAMPLE_SITE

_PERIOD_S = 1.0


@dataclass(frozen=True)
class PublisherSettings(ReadSettings):
    """Holds the site publisher's parameters: which devices it reports, and how it moves them."""

    devices_file: str = setting("", "A file of devices: empty is the example site")
    move_period_s: float = setting(
        0.0, "Move a device this often: 0 only when site/move is called", limits=(0, 86_400)
    )
    move_distance_m: float = setting(
        150.0, "How far from its listed position a device is put", limits=(0, 25_000)
    )
    seed: int = setting(0, "Seeds the choice of device and direction", limits=(0, 2**32 - 1))


class SitePublisher(Node):
    """Publishes the devices of a file on `devices/fix`, and offers the `site/move` service."""

    def __init__(self) -> None:
        super().__init__("aoi_site_publisher")
        publish_faults(self)
        self._settings = declare(self, PublisherSettings, fixed=True)
        path = Path(self._settings.devices_file or EXAMPLE_SITE)
        devices = read_device_list(path, self._settings).devices
        self._listed = {device.id: device.position for device in devices}
        if not self._listed:
            raise InputError(f"{path} lists no devices")
        self._positions = dict(self._listed)
        self._unplanned = set(self._listed)
        """The devices that are reported each second, because no plan has named them yet."""
        self._our_positions = {name: {str(at)} for name, at in self._listed.items()}
        """The positions at which this node has put each device. Any other one is the user's."""
        self._planners: set[bytes] = set()
        self._random = random.Random(self._settings.seed)
        # By default, rclpy would warn of the planner's subscription for latched publishers.
        quiet = PublisherEventCallbacks(use_default_callbacks=False)
        self._publisher = self.create_publisher(
            NavSatFix, "devices/fix", EVENTS, event_callbacks=quiet
        )
        self._plans = subscribe_to_plans(self, self._on_plan)
        self.create_service(Trigger, "site/move", self._on_move)
        steady_timer(self, _PERIOD_S, self._tick)
        if self._settings.move_period_s:
            steady_timer(self, self._settings.move_period_s, self._move)

    def close(self) -> None:
        """Do nothing, because this node has no thread to stop."""

    def _on_plan(self, plan: Plan) -> None:
        self._notice_new_planner()
        planned = plan.device_positions
        self._unplanned -= planned.keys()
        self._positions = planned | {name: self._positions[name] for name in self._unplanned}

    def _tick(self) -> None:
        self._notice_new_planner()
        self._report(sorted(self._unplanned))

    def _notice_new_planner(self) -> None:
        """Report every device again if `route/plan` has a publisher that we have not seen.

        A planner that was restarted without a state file has to hear every device again.
        """
        publishers = self.get_publishers_info_by_topic(self._plans.topic_name)
        planners = {bytes(publisher.endpoint_gid) for publisher in publishers}
        if planners - self._planners:
            self._planners |= planners
            self._unplanned = set(self._positions)

    def _on_move(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        report = self._move()
        response.success = report is not None
        response.message = report or "you have moved or removed every device yourself"
        return response

    def _move(self) -> str | None:
        """Move a device that the user has left alone. Return a report, or None if none is left."""
        movable = [
            name
            for name, position in sorted(self._positions.items())
            if str(position) in self._our_positions.get(name, ())
        ]
        if not movable:
            return None
        name = self._random.choice(movable)
        offset = cmath.rect(self._settings.move_distance_m, self._random.uniform(0, math.tau))
        old, new = self._positions[name], self._listed[name].moved(offset.real, offset.imag)
        self._positions[name] = new
        self._our_positions[name].add(str(new))
        self._report([name])
        report = f"{name} was carried {old.distance_m(new):.0f} m, to {new}"
        self.get_logger().info(report)
        return report

    def _report(self, names: Iterable[str]) -> None:
        for name in names:
            self._publisher.publish(fix_message(self._positions[name], ros_time_s(self), name))
