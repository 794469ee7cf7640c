"""Defines the live view's node, which serves a page about the patrol in its namespace.

A few times a second, it reads what the other nodes have published and posts that on the board from
which the web server answers. Only with `control` does it have publishers for the devices, or
clients for the services that command a drone.
"""

import math
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import String

from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.nodes.clocks import ros_time_s, steady_timer
from aoi_planner.nodes.diagnostics import publish_faults
from aoi_planner.nodes.fixes import fix_message
from aoi_planner.nodes.inbox import Inbox
from aoi_planner.nodes.live.ages import Ages
from aoi_planner.nodes.live.drone import Drone
from aoi_planner.nodes.live.health import SILENCE_S, Health, Report, problems
from aoi_planner.nodes.mailbox import Mailbox
from aoi_planner.nodes.parameters import declare
from aoi_planner.nodes.plan_topic import subscribe_to_plans
from aoi_planner.nodes.qos import EVENTS, PublisherEventCallbacks
from aoi_planner.planning.settings import vehicle_names
from aoi_planner.web.board import Board
from aoi_planner.web.commands import Command, DeviceCommand, VehicleCommand
from aoi_planner.web.metrics import Figures, VehicleFigures
from aoi_planner.web.plan_view import View, place, plan_view
from aoi_planner.web.server import WebServer
from aoi_planner.web.settings import ViewSettings

_TICK_S = 0.2
_SLOW_S = 0.9  # The ages and the tracks are posted this often, because they are large.
_ALONE = ""  # The name of a drone that is in no fleet, and so has no namespace of its own.


class LiveViewNode(Node):
    """Watches the planner and the bridges, and carries out the page's commands."""

    def __init__(self) -> None:
        super().__init__("aoi_live_view")
        publish_faults(self)
        self._settings = settings = declare(self, ViewSettings, fixed=True)
        self._board, self._health, self._ages = Board(), Health(), Ages(self)
        self._diagnostics = Inbox(self, DiagnosticArray, "/diagnostics", QoSProfile(depth=200))
        self._namespace = self.get_namespace().rstrip("/")
        self._plan: Plan | None = None
        self._drones: dict[str, Drone] = {}
        self._named_s: dict[str, float] = {}
        """When the planner last named each drone."""
        self._removed: set[str] = set()
        """The devices that the page has removed, and that the latest plan still has."""
        self._planner: dict[str, Report] = {}
        self._has_heard_the_planner = False
        self._slow_s = -math.inf
        if settings.control:
            # By default, rclpy would warn of the planner's subscription for latched publishers.
            self._fixes, self._removals = (
                self.create_publisher(
                    kind,
                    topic,
                    EVENTS,
                    event_callbacks=PublisherEventCallbacks(use_default_callbacks=False),
                )
                for kind, topic in ((NavSatFix, "devices/fix"), (String, "devices/remove"))
            )
        subscribe_to_plans(self, self._on_plan)
        steady_timer(self, _TICK_S, self._tick)
        tiles = {"url": settings.tile_url, "attribution": settings.tile_attribution}
        self._board.post("view", {"has_control": settings.control, "tiles": tiles})
        self._board.post("plan", None)
        self._tick()
        self._server = WebServer(settings, self._board, self._on_command, Mailbox(self).forward)
        # It is printed and not logged, so that the token gets into no bag.
        print(f"The live view is at {self._server.url}", flush=True)

    def close(self) -> None:
        """Stop the web server."""
        self._server.close()

    def _on_plan(self, plan: Plan) -> None:
        self._plan = plan
        self._removed &= plan.device_positions.keys()
        self._board.post("plan", plan_view(plan))

    def _tick(self) -> None:
        now_s, health, plan = time.monotonic(), self._health, self._plan
        namespaces = {name: f"{self._namespace}/{name}".rstrip("/") for name in self._drones}
        for message in self._diagnostics.take():
            health.hear(message, {self._namespace, *namespaces.values()}, now_s)
        health.forget_the_old(now_s)
        self._planner = planner = health.of_the_node_with("route", self._namespace)
        self._has_heard_the_planner |= bool(planner)
        for name, drone in self._drones.items():
            drone.update(health.of_the_node_with("mission", namespaces[name]), now_s)
        self._follow_the_fleet(now_s)
        server = plan.server if plan else None
        if now_s - self._slow_s >= _SLOW_S:
            self._slow_s = now_s
            self._post_the_large_parts(now_s)
        drones = [{"name": k, **drone.view(server, now_s)} for k, drone in self._drones.items()]
        patrol = {
            "planner": "alive" if planner else "lost" if self._has_heard_the_planner else "unheard",
            "problems": problems(planner),
            "is_plan_outdated": "route" in planner and "plan_id" not in planner["route"].values,
            "device_faults": planner["devices"].values if "devices" in planner else {},
            "progress": planner["ages"].text if "ages" in planner else "",
            "measured_s": self._ages.measured_s,
            "drones": drones,
        }
        self._board.post("patrol", patrol)
        self._board.figures = Figures(
            bool(planner), self._ages.figures, tuple(map(self._figures_of, drones))
        )
        self._board.refresh()

    def _figures_of(self, drone: View) -> VehicleFigures:
        """Return a drone's figures for the metrics. One that is in no fleet has its plan's name."""
        name = drone["name"] or (
            self._plan.routes[0].vehicle if self._plan else vehicle_names(1)[0]
        )
        state = "lost" if drone["state"] == "unheard" else drone["state"]
        return VehicleFigures(name, state, drone["battery_pct"])

    def _post_the_large_parts(self, now_s: float) -> None:
        plan, ages = self._plan, self._ages
        ages.update(plan.mai_s if plan and self._planner else None, now_s)
        self._board.post("ages", list(ages.devices.items()))
        self._board.post("history", ages.history)
        tracks = [
            (name, [place(at, plan.server if plan else at) for at in drone.track.points])
            for name, drone in self._drones.items()
        ]
        self._board.post("tracks", tracks)

    def _follow_the_fleet(self, now_s: float) -> None:
        """Watch the drones that the planner names, and any other for as long as it is heard.

        Other patrols may run in namespaces below ours, so no drone is looked for in the ROS graph.
        A lost drone leaves the plan before the `fleet` diagnostic names it, so it is kept a while.
        """
        plan, fleet = self._plan, self._planner.get("fleet")
        if self._drones and not self._planner:
            return
        names = {*(route.vehicle for route in plan.routes), *plan.spare} if plan else set()
        names |= set(fleet.values) if fleet else set()
        try:
            names = set(vehicle_names(sorted(names))) if fleet or len(names) > 1 else {_ALONE}
        except InputError:  # There are none yet, or they are no names of namespaces.
            names = set()
        for name in names - self._drones.keys():
            self._drones[name] = Drone(self, name and f"{name}/", self._settings.control)
        self._named_s |= dict.fromkeys(names, now_s)
        for name, drone in list(self._drones.items()):
            is_kept = drone.was_heard and now_s - self._named_s[name] < SILENCE_S
            if not (name in names or drone.is_alive or is_kept):
                del self._named_s[name]
                self._drones.pop(name).close()

    def _on_command(self, command: Command) -> None:
        if isinstance(command, VehicleCommand):
            self._command_a_drone(command)
        else:
            self._change_a_device(command)

    def _command_a_drone(self, command: VehicleCommand) -> None:
        if command.vehicle not in self._drones:
            raise InputError("there is no such drone")
        self._drones[command.vehicle].request(command.action, time.monotonic())
        self.get_logger().info(
            f"the page asks {command.vehicle or 'the drone'} to {command.action}"
        )

    def _change_a_device(self, command: DeviceCommand) -> None:
        if not (self._planner and self._fixes.get_subscription_count()):
            raise InputError("the planner is not running, so nothing was sent")
        name, plan = command.device, self._plan
        faults = self._planner["devices"].values if "devices" in self._planner else {}
        is_planned = plan is not None and name in plan.device_positions
        if command.action == "add" and is_planned and name not in self._removed:
            raise InputError("there is a device with that name already")
        if command.action != "add" and not (is_planned or name in faults):
            raise InputError("there is no such device")
        if command.position:
            self._fixes.publish(fix_message(command.position, ros_time_s(self), name))
            self._removed.discard(name)
        else:
            self._removed.add(name)
            self._removals.publish(String(data=name))
        self.get_logger().info(f"the page asks to {command.action} {name!r}")
