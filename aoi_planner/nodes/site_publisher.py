"""A stand-in for real devices: publishes a site's positions, and moves one now and then."""

import cmath
import math
import random
from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_srvs.srv import Trigger

from aoi_planner.formats.device_file import read_listing
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.qos import EVENTS
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.setting import setting
from aoi_planner.patrol.site import SERVER_ID
from aoi_planner.sim.example_site import EXAMPLE_SITE

_PERIOD_S = 1.0


@dataclass(frozen=True)
class PublisherSettings(ReadSettings):
    devices_file: str = setting("", "A file of devices: empty is the example site")
    move_period_s: float = setting(
        0.0, "Move a device this often: 0 only when site/move is called", limits=(0, 86_400)
    )
    move_distance_m: float = setting(
        150.0, "How far from its listed position a device is put", limits=(0, 25_000)
    )
    seed: int = setting(0, "Seeds the choice of device and direction", limits=(0, 2**32 - 1))


class SitePublisher(Node):
    def __init__(self) -> None:
        super().__init__("aoi_site_publisher")
        self._settings = declare(self, PublisherSettings, fixed=True)
        path = Path(self._settings.devices_file or EXAMPLE_SITE)
        entries = read_listing(path, self._settings).positions
        self._listed = {name: at for name, at in entries.items() if name != SERVER_ID}
        if not self._listed:
            raise InputError(f"{path} lists no devices")
        self._positions = dict(self._listed)
        self._random = random.Random(self._settings.seed)
        self._publisher = self.create_publisher(NavSatFix, "devices/fix", EVENTS)
        self.create_service(Trigger, "site/move", self._on_move)
        self.create_timer(_PERIOD_S, self._publish)
        if self._settings.move_period_s:
            self.create_timer(self._settings.move_period_s, self._move)

    def close(self) -> None:
        """There is no thread to stop."""

    def _on_move(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        response.success, response.message = True, self._move()
        return response

    def _move(self) -> str:
        name = self._random.choice(sorted(self._listed))
        offset = cmath.rect(self._settings.move_distance_m, self._random.uniform(0, math.tau))
        old, new = self._positions[name], self._listed[name].moved(offset.real, offset.imag)
        self._positions[name] = new
        self._publish()
        report = f"{name} was carried {old.distance_m(new):.0f} m, to {new}"
        self.get_logger().info(report)
        return report

    def _publish(self) -> None:
        for name, position in self._positions.items():
            fix = NavSatFix(latitude=position.lat, longitude=position.lon, altitude=math.nan)
            fix.header.stamp, fix.header.frame_id = self.get_clock().now().to_msg(), name
            fix.status.status = NavSatStatus.STATUS_FIX
            self._publisher.publish(fix)
