"""Whether the answer to a start from the ground is true, on PX4 SITL with SIH.

The real client starts the vehicle from Hold mode. The truth is read from PX4's heartbeats in the
three simulated seconds after the answer. The vehicle then lands, and is put back into Hold mode.

PX4 shows the arming one turn of its commander before the new mode. A periodic heartbeat falls into
that moment only now and then, so `--provoke` asks for heartbeats straight after each start command.
"""

import random
import time
from collections import Counter
from contextlib import closing

import aoi_planner
from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.flight.client import Client
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.flight.status import RequestKind
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.transport.link import Link
from common import header, row
from px4_sitl import COMPANION_LINK, HOME, px4_arguments, running_px4

HOLD, MISSION = 50593792, 67371008  # These are PX4's values of a heartbeat's `custom_mode`.
SETTINGS = VehicleSettings(exclusive_link=True)


class Operator:
    """Runs the client, and keeps what each heartbeat shows."""

    def __init__(self, link, provokes):
        self.link, self.provokes = link, provokes
        self.channel = Channel(link.send, Address(1, 1), SETTINGS)
        self.client = Client(self.send, SETTINGS, AUTOPILOTS, lambda visit: None)
        self.heartbeats = []
        self.is_standing_by = False

    def send(self, message):
        self.link.send(message)
        if self.provokes and getattr(message, "command", None) == mav.MAV_CMD_MISSION_START:
            for _ in range(4):
                time.sleep(0.001)
                self.command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_HEARTBEAT)

    def command(self, *arguments):
        self.link.send(self.channel.command(*arguments))

    def until(self, condition):
        deadline_s = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline_s, self.client.status
            for message in self.link.receive(0.02):
                if message.get_type() == "HEARTBEAT":
                    is_armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
                    self.heartbeats.append((is_armed, message.custom_mode))
                    self.is_standing_by = message.system_status == mav.MAV_STATE_STANDBY
                self.client.receive(message, time.monotonic())
            self.client.tick(time.monotonic())

    def wait(self, seconds):
        end_s = self.client.fix.time_s + seconds
        self.until(lambda: self.client.fix.time_s > end_s)

    def start(self, plan, delay_s):
        """Returns the answer, whether the vehicle flies, and whether it showed its arming first."""
        self.client.offer(plan)
        self.until(lambda: self.is_standing_by and self.client.status.plan_id == plan.id)
        self.until(lambda: self.client.fix)
        self.wait(delay_s)
        answers, self.heartbeats = [], []
        self.client.request(RequestKind.START, lambda *it: answers.append(it), time.monotonic())
        self.until(lambda: answers)
        self.wait(3)
        return answers[0], self.heartbeats[-1] == (True, MISSION), (True, HOLD) in self.heartbeats

    def land(self):
        self.command(mav.MAV_CMD_NAV_LAND, 0, 0, 0, *[float("nan")] * 4)
        self.until(lambda: not self.heartbeats[-1][0])
        self.command(mav.MAV_CMD_DO_SET_MODE, 1, 4, 3)
        self.until(lambda: self.heartbeats[-1] == (False, HOLD))


def main():
    parser = px4_arguments(__doc__, speedup=5)
    parser.add_argument("--boots", type=int, default=40, help="how often PX4 is booted")
    parser.add_argument("--starts", type=int, default=5, help="the starts after each boot")
    parser.add_argument("--provoke", action="store_true")
    arguments = parser.parse_args()
    plan = aoi_planner.plan_patrol(aoi_planner.Site(HOME, {"a": HOME.moved(0, 200)}))
    draw, counts = random.Random(0), Counter()
    for _ in range(arguments.boots):
        with running_px4(arguments), closing(Link(COMPANION_LINK, SETTINGS.own)) as link:
            operator = Operator(link, arguments.provoke)
            for _ in range(arguments.starts):
                (success, text), flies, was_early = operator.start(plan, draw.uniform(0, 2))
                counts.update(starts=1, flown=flies, early=was_early, false=success != flies)
                if not (success and flies):
                    print(f"{'flies' if flies else 'does not fly'}, and the answer is: {text}")
                operator.land()
    header("Starts", "Flown", "Armed before the mode showed", "False answers")
    row(*(counts[key] for key in ("starts", "flown", "early", "false")))


if __name__ == "__main__":
    main()
