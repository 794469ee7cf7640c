"""A user's node, which knows only the public topics, services and parameters."""

import json
import time
import uuid
from collections import defaultdict

from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import NavSatFix
from std_msgs.msg import Float64, Header, String
from std_srvs.srv import Trigger

from aoi_planner.core.geodesy import Position
from support.processes import wait_for
from support.sites import at

LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def fix(name, east_m, north_m):
    position = at(east_m, north_m)
    return NavSatFix(header=Header(frame_id=name), latitude=position.lat, longitude=position.lon)


class User(Node):
    def __init__(self):
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        super().__init__("user", namespace=self.namespace)
        self.got = defaultdict(list)
        self.needed = []
        """Processes without which there is no point in waiting."""
        self._spinner = SingleThreadedExecutor()
        self._spinner.add_node(self)
        self.listen(String, "route/plan", LATCHED)
        self.listen(String, "vehicle/state", LATCHED)
        self.listen(Header, "vehicle/visit")
        self.listen(Float64, "age/max")
        self.listen(DiagnosticArray, "/diagnostics")

    def close(self):
        self._spinner.shutdown()
        self.destroy_node()

    def listen(self, kind, topic, qos=100):
        self.create_subscription(kind, topic, self.got[topic].append, qos)
        return self.got[topic]

    def until(self, condition, what, timeout_s=60):
        def spin():
            assert all(it.poll() is None for it in self.needed), f"a process ended before {what}"
            self._spinner.spin_once(0.02)

        return wait_for(condition, what, timeout_s, spin)

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end, "the clock", seconds + 10)

    def publisher(self, kind=NavSatFix, topic="devices/fix", qos=1000, readers=2):
        publisher = self.create_publisher(kind, topic, qos)
        self.until(lambda: publisher.get_subscription_count() >= readers, f"a reader of {topic}")
        return publisher

    @property
    def plans(self):
        return [json.loads(message.data) for message in self.got["route/plan"]]

    @property
    def devices(self):
        """The device stops of the latest plan."""
        messages = self.got["route/plan"]
        routes = json.loads(messages[-1].data)["routes"] if messages else []
        return {
            stop["id"]: {**stop, "vehicle": route["vehicle"]}
            for route in routes
            for stop in route["stops"]
            if stop["kind"] == "device"
        }

    @property
    def visited(self):
        return [visit.frame_id for visit in self.got["vehicle/visit"]]

    def await_devices(self, *names):
        self.until(lambda: set(self.devices) == set(names), f"a plan for {names[:9]}")
        return self.plans[-1]

    def is_planned_at(self, name, east_m, north_m):
        stop = self.devices.get(name)
        return stop and Position(stop["lat"], stop["lon"]).distance_m(at(east_m, north_m)) < 0.02

    def await_state(self, state, timeout_s=60):
        states = self.got["vehicle/state"]
        self.until(lambda: states and states[-1].data == state, f"state {state}", timeout_s)

    def diagnostic(self, name):
        """The latest status of that name from our namespace."""
        for message in reversed(self.got["/diagnostics"]):
            for status in message.status:
                if status.hardware_id.startswith(self.namespace) and status.name.endswith(name):
                    return status
        return None

    def await_diagnostic(self, name, text):
        def found():
            status = self.diagnostic(name)
            return status if status and text in str(status) else None

        return self.until(found, f"{text!r} in the {name} diagnostic")

    def call(self, name, kind=Trigger, **fields):
        client = self.create_client(kind, name)
        self.until(client.service_is_ready, f"service {name}")
        self.spin_for(0.2)  # Until the service has found us too, its answer would be lost.
        call = client.call_async(kind.Request(**fields))
        self.until(call.done, f"an answer from {name}")
        self.destroy_client(client)
        return call.result()

    def set_parameter(self, name, value, node="aoi_planner"):
        change = Parameter(name, value=value).to_parameter_msg()
        return self.call(f"{node}/set_parameters", SetParameters, parameters=[change]).results[0]
