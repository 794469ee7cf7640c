"""Shows what a payload has to do for confirmed exchanges, with simulated devices and a server.

On `exchange/begin` it moves the data, and then answers on `exchange/done` or `exchange/failed` with
the same id. While data is moving, it says so on `exchange/progress`. To write your own, replace
`_exchange`. The rest is the simulated radio, which needs the vehicle's position and clock.
"""

import csv
import random
from dataclasses import dataclass
from pathlib import Path

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Header

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.settings import Settings, setting
from aoi_planner.model.device import MAX_RANGE_M, SERVER_ID
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.demo.data_network import Devices, Packet, Server
from aoi_planner.nodes.diagnostics import publish_faults
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.plan_topic import subscribe_to_plans
from aoi_planner.nodes.qos import EVENTS
from aoi_planner.nodes.stamps import seconds

_LEAST_RANGE_M = 30.0  # Any radio reaches this far.
_PROGRESS_S = 1.0  # Progress is reported this often.


@dataclass(frozen=True)
class PayloadSettings(Settings):
    """Holds the example payload's parameters, which describe its radio and its devices."""

    radio_range_m: float = setting(
        0.0, "How far the radio really reaches: 0 takes the plan's ranges", limits=(0, MAX_RANGE_M)
    )
    failure_rate: float = setting(0.05, "The share of exchanges that fail", limits=(0, 1))
    dead_devices: str = setting("", "The devices that never answer", is_list=True)
    exchange_s: float = setting(0.5, "How long an exchange takes", limits=(0, 3600))
    packet_period_s: float = setting(1.0, "How often a device makes a packet", limits=(0.01, 3600))
    packets_file: str = setting("", "A CSV file to which the server adds each packet")
    seed: int = setting(0, "Seeds the failures", limits=(0, 2**32 - 1))


class ExamplePayload(Node):
    """Carries packets from the simulated devices to the simulated server."""

    def __init__(self) -> None:
        super().__init__("aoi_example_payload")
        publish_faults(self)
        self._settings = settings = declare(self, PayloadSettings, fixed=True)
        self._random = random.Random(settings.seed)
        self._write_rows([])
        self._devices, self._server = Devices(settings.packet_period_s), Server(self._on_packets)
        self._aboard: list[Packet] = []
        self._places: dict[str, Position] = {}
        self._ranges_m: dict[str, float] = {}
        self._due_s: dict[str, float] = {}
        self._reported_s: dict[str, float] = {}
        self._progress = self.create_publisher(Header, "exchange/progress", EVENTS)
        self._done = self.create_publisher(Header, "exchange/done", EVENTS)
        self._failed = self.create_publisher(Header, "exchange/failed", EVENTS)
        self.create_subscription(Header, "exchange/begin", self._on_begin, EVENTS)
        self.create_subscription(NavSatFix, "vehicle/fix", self._on_fix, qos_profile_sensor_data)
        subscribe_to_plans(self, self._on_plan)

    def close(self) -> None:
        """Stop the simulated devices and the server."""
        self._devices.close()
        self._server.close()

    def _on_begin(self, begin: Header) -> None:
        self._due_s[begin.frame_id] = seconds(begin.stamp) + self._settings.exchange_s
        self._reported_s[begin.frame_id] = seconds(begin.stamp)

    def _on_fix(self, fix: NavSatFix) -> None:
        now_s, here = seconds(fix.header.stamp), Position(fix.latitude, fix.longitude)
        dead = self._settings.dead_devices.split("\n")
        for name in [name for name, due_s in self._due_s.items() if due_s <= now_s]:
            del self._due_s[name]
            if name not in dead:
                is_done = self._gets_through(name, here) and self._exchange(name, now_s)
                answer = Header(stamp=fix.header.stamp, frame_id=name)
                (self._done if is_done else self._failed).publish(answer)
        for name in self._due_s.keys() - dead:
            if now_s >= self._reported_s[name] + _PROGRESS_S and self._is_in_range(name, here):
                self._reported_s[name] = now_s
                self._progress.publish(Header(stamp=fix.header.stamp, frame_id=name))

    def _exchange(self, name: str, now_s: float) -> bool:
        """Move the data from this device, or to the server, and return whether that has worked."""
        try:
            if name != SERVER_ID:
                self._aboard += self._devices.collect(name, now_s)
                return True
            is_delivered = self._server.deliver(self._aboard, now_s)
        except (OSError, ValueError) as error:
            self.get_logger().error(f"the exchange with {name!r} broke off: {error}")
            return False
        self._aboard = [] if is_delivered else self._aboard
        return is_delivered

    def _gets_through(self, name: str, here: Position) -> bool:
        is_lucky = self._random.random() >= self._settings.failure_rate
        return is_lucky and self._is_in_range(name, here)

    def _is_in_range(self, name: str, here: Position) -> bool:
        if name not in self._places:
            return False
        range_m = self._settings.radio_range_m or self._ranges_m[name]
        return here.distance_m(self._places[name]) <= range_m

    def _on_plan(self, plan: Plan) -> None:
        """Note where the devices are. A plan may cut a range, which leaves the radio as it is."""
        for name, device in (radio for route in plan.routes for radio in route.radios.items()):
            self._places[name] = device.position
            self._ranges_m[name] = max(
                self._ranges_m.get(name, _LEAST_RANGE_M), device.range_m or 0
            )

    def _on_packets(self, packets: list[Packet], now_s: float) -> None:
        if packets:
            oldest_s = now_s - min(packet.made_s for packet in packets)
            self.get_logger().info(f"delivered {len(packets)} packets, up to {oldest_s:.1f} s old")
            self._write_rows(
                [(packet.device, f"{packet.made_s:.3f}", f"{now_s:.3f}") for packet in packets]
            )

    def _write_rows(self, rows: list[tuple[str, str, str]]) -> None:
        if name := self._settings.packets_file:
            try:
                with Path(name).expanduser().open("a", newline="", encoding="utf-8") as file:
                    header = [] if file.tell() else [("device", "made_s", "delivered_s")]
                    csv.writer(file).writerows([*header, *rows])
            except OSError as error:
                raise InputError(f"cannot write {name}: {error.strerror}") from None
