"""Our upload beside MAVSDK's client: 50 items through one lossy relay to the simulated vehicle.

The time runs from the first message to the client's result, which is the final ack. Each try has a
vehicle and a relay in a process of their own. Each seed is used for both clients. Loss is per
direction, and times are medians of the uploads that succeeded.
"""

import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from pathlib import Path

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.px4.mission_store import Px4MissionStore
from aoi_planner.sim.runner import Runner
from aoi_planner.sim.settings import SimSettings
from common import header, row, timed

sys.path.insert(0, str(Path(__file__).parent.parent / "test"))
from support.relay import Relay

ITEMS = [Item(6, 16, x=473977420 + 100 * seq, y=85455940, z=30.0) for seq in range(50)]
TRIES = 20
FORK = multiprocessing.get_context("fork")


def ours(port, impair):
    settings = VehicleSettings()
    with closing(Link(f"udpin:127.0.0.1:{port}", settings.own)) as link:
        while not link.receive(0.1):
            pass
        impair()
        began_s = time.monotonic()
        delivery = VerifiedUpload(
            Channel(link.send, Address(1, 1), settings), Px4MissionStore(), ITEMS, 0, began_s
        )
        while delivery.result is None:
            for message in link.receive(0.02):
                delivery.receive(message, time.monotonic())
            delivery.tick(time.monotonic())
        return delivery.result.outcome is Outcome.DONE, time.monotonic() - began_s


def mavsdk(port, impair):
    items = [
        MissionItem(seq, 6, 16, int(seq == 0), 1, 0, 0, 0, 0, item.x, item.y, item.z, 0)
        for seq, item in enumerate(ITEMS)
    ]
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        missions = MissionRaw(sdk.first_autopilot(30))
        time.sleep(1)
        impair()
        try:
            return True, timed(missions.upload_mission, items)[1]
        except Exception:
            return False, 0.0


def far_end(ports, loss, round_trip_s, seed, impaired):
    relay = Relay(*ports, seed)
    home, settings = Position(47.397742, 8.545594), SimSettings(px4_version="main")
    runner = Runner([f"udpout:127.0.0.1:{ports[0]}"], home, settings)
    while not impaired.is_set():
        runner.step()
    relay.loss, relay.delay_s = loss, round_trip_s / 2
    while True:
        runner.step()


def attempt(client, ports, *radio):
    impaired = FORK.Event()
    vehicle = FORK.Process(target=far_end, args=(ports, *radio, impaired))
    vehicle.start()
    try:
        return client(ports[1], lambda: (impaired.set(), time.sleep(0.1)))
    finally:
        vehicle.terminate()


header("Loss", "Round trip", "Ours done", "MAVSDK done", "Ours, s", "MAVSDK, s", "Ratio")
for round_trip_s in (0.0, 0.4):
    for loss in (0.0, 0.1, 0.3):
        # Without a delay or losses the work is all processor time, so those run one by one.
        workers = TRIES if round_trip_s or loss else 1
        jobs = [
            (client, (free_udp_port(), free_udp_port()), loss, round_trip_s, seed)
            for seed in range(TRIES)
            for client in (ours, mavsdk)
        ]
        with ProcessPoolExecutor(workers, FORK) as pool:
            results = list(pool.map(attempt, *zip(*jobs, strict=True)))
        times_s = [[time_s for done, time_s in results[side::2] if done] for side in (0, 1)]
        medians = [statistics.median(side or [float("nan")]) for side in times_s]
        done = (f"{len(side)}/{TRIES}" for side in times_s)
        figures = (f"{value:.3f}" for value in (*medians, medians[0] / medians[1]))
        row(f"{loss:.0%}", f"{round_trip_s:g} s", *done, *figures)
