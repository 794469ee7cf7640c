"""Watches one drone through its bridge's topics, and passes the operator's requests on to it."""

import math
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import BatteryState, NavSatFix
from std_msgs.msg import String
from std_srvs.srv import Trigger

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.nodes.inbox import Inbox
from aoi_planner.nodes.live.health import SILENCE_S, Report, problems
from aoi_planner.nodes.live.track import Track
from aoi_planner.nodes.qos import LATCHED
from aoi_planner.web.commands import VEHICLE_ACTIONS
from aoi_planner.web.plan_view import View, place

_POSITIONS = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
_LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_BATTERY_S = 10.0  # A battery's level is shown for this long after its report.
_ANSWER_S = 90.0  # A request that has no answer by then is given up.
_SHOWN_S = 30.0  # An answer is shown for this long.
_CHECK_S = 60.0  # While a drone is ready on the ground, its preflight check is run this often.


class Drone:
    """Holds what is known about one drone. `prefix` is its namespace in a fleet, with a slash."""

    def __init__(self, node: Node, prefix: str, has_control: bool) -> None:
        self.track = Track()
        self._node = node
        self._inboxes = self._states, self._fixes, self._poses, self._batteries = (
            Inbox(node, String, f"{prefix}vehicle/state", LATCHED),
            Inbox(node, NavSatFix, f"{prefix}vehicle/fix", _POSITIONS),
            Inbox(node, PoseStamped, f"{prefix}vehicle/pose", _LATEST),
            Inbox(node, BatteryState, f"{prefix}vehicle/battery", _LATEST),
        )
        actions = VEHICLE_ACTIONS if has_control else ("check",)
        self._clients = {
            action: node.create_client(Trigger, f"{prefix}vehicle/{action}") for action in actions
        }
        self._reports: dict[str, Report] = {}
        self._state, self.was_heard = "", False
        self._position: Position | None = None
        self._height_m = self._heading_deg = self._battery_pct = math.nan
        self._fix_s = self._battery_s = self._checked_s = self._answered_s = -math.inf
        self._calls: dict[str, tuple[Any, float]] = {}
        """Each request that awaits its answer, and when it was made."""
        self._answer: View | None = None
        self._check: View | None = None

    @property
    def is_alive(self) -> bool:
        """Whether its bridge is reporting."""
        return bool(self._reports)

    def update(self, reports: dict[str, Report], now_s: float) -> None:
        """Read what has come in. `reports` are its bridge's diagnostics, if it is alive."""
        self._reports, self.was_heard = reports, self.was_heard or bool(reports)
        for message in self._states.take():
            self._state, self._checked_s = message.data, min(self._checked_s, now_s - _CHECK_S)
            self._check = None
        for fix in self._fixes.take():
            with suppress(InputError):
                self._position, self._fix_s = Position(fix.latitude, fix.longitude), now_s
                self.track.add(self._position)
        for stamped in self._poses.take():
            turn, self._height_m = stamped.pose.orientation, stamped.pose.position.z
            self._heading_deg = 90 - math.degrees(2 * math.atan2(turn.z, turn.w))
        for battery in self._batteries.take():
            self._battery_pct, self._battery_s = 100 * battery.percentage, now_s
        self._collect_answers(now_s)
        if self._state == VehicleState.READY.value and now_s >= self._checked_s + _CHECK_S:
            with suppress(InputError):
                self.request("check", now_s)

    def request(self, action: str, now_s: float) -> None:
        """Call one of the bridge's services, or raise `InputError`. Nothing is kept for later."""
        if not (self.is_alive and self._clients[action].service_is_ready()):
            raise InputError("its bridge is not running, so nothing was sent")
        self._forget(action)
        self._calls[action] = self._clients[action].call_async(Trigger.Request()), now_s
        if action == "check":
            self._checked_s = now_s

    def view(self, server: Position | None, now_s: float) -> View:
        """Return what the page shows. What is no longer being reported is left out or marked."""
        is_linked = self.is_alive and self._state != VehicleState.DISCONNECTED.value
        is_located = is_linked and now_s - self._fix_s < SILENCE_S
        has_level = is_linked and now_s - self._battery_s < _BATTERY_S
        check = self._check and {**self._check, "age_s": round(now_s - self._checked_s)}
        return {
            "state": self._state if self.is_alive else "lost" if self.was_heard else "unheard",
            "at": self._position and place(self._position, server or self._position),
            "is_located": is_located,
            "height_m": _whole(self._height_m) if is_located else None,
            "heading_deg": _whole(self._heading_deg),
            "battery_pct": _whole(self._battery_pct) if has_level else None,
            "problems": problems(self._reports),
            "pending": list(self._calls),
            "answer": self._answer if now_s - self._answered_s < _SHOWN_S else None,
            "check": check if is_linked else None,
        }

    def close(self) -> None:
        for inbox in self._inboxes:
            inbox.close()
        for client in self._clients.values():
            self._node.destroy_client(client)

    def _collect_answers(self, now_s: float) -> None:
        for action, (call, asked_s) in list(self._calls.items()):
            if call.done():
                success, text = call.result().success, call.result().message
            elif self.is_alive and now_s < asked_s + _ANSWER_S:
                continue
            else:
                success, text = False, "the bridge has not answered, so the outcome is unknown"
            self._forget(action)
            if action == "check":
                self._check = {"success": success, "lines": text.splitlines()}
            else:
                self._answer = {"action": action, "success": success, "text": text}
                self._answered_s = now_s

    def _forget(self, action: str) -> None:
        if action in self._calls:
            self._clients[action].remove_pending_request(self._calls.pop(action)[0])


def _whole(value: float) -> int | None:
    return round(value) if math.isfinite(value) else None
