"""Both of our ends against MAVSDK, which shares no code with them."""

import math
import time
from contextlib import closing

import pytest

from aoi_planner.mavlink.dialect import source
from aoi_planner.px4.mission import Px4Mission

pytest.importorskip("mavsdk", minversion="4", reason="needs the 'test' extra")

from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.action import Action
from mavsdk.plugins.mission_raw import MissionItem, MissionRaw
from mavsdk.plugins.mission_raw_server import MissionRawServer
from mavsdk.plugins.telemetry import FlightMode, Telemetry

from aoi_planner.core.geodesy import Position
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import Outcome, Upload
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.px4.mission_store import first_difference
from support.processes import wait_for
from support.sites import SERVER, at, plan_for


def test_mavsdk_uploads_to_downloads_from_and_starts_our_vehicle(processes):
    goal = at(80, 60)
    items = [
        MissionItem(seq, 6, command, int(seq == 0), 1, 0, 0, 0, math.nan, *degrees, 10.0, 0)
        for seq, (command, place) in enumerate([(22, SERVER), (16, goal)])
        for degrees in [(round(place.lat * 1e7), round(place.lon * 1e7))]
    ]
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        sdk.add_any_connection(processes.sim(speedup=5).replace("udpin:", "udpin://"))
        system = sdk.first_autopilot(30)
        missions, telemetry = MissionRaw(system), Telemetry(system)
        missions.upload_mission(items)
        read = missions.download_mission()
        assert first_difference([Item.of(i) for i in items], [Item.of(i) for i in read]) is None

        time.sleep(0.3)  # Like PX4, the vehicle denies a start straight after an upload.
        Action(system).arm()  # It comes first, because MAVSDK leaves Mission mode to arm.
        missions.start_mission()
        wait_for(lambda: telemetry.flight_mode() == FlightMode.MISSION, "mission mode")

        def arrived():
            now = telemetry.position()
            return Position(now.latitude_deg, now.longitude_deg).distance_m(goal) < 3

        wait_for(arrived, "the waypoint")
        assert telemetry.position().relative_altitude_m == pytest.approx(10, abs=1)


def test_our_upload_fills_mavsdks_mission_server():
    settings, address, received = VehicleSettings(), f"127.0.0.1:{free_udp_port()}", []
    items = Px4Mission(plan_for(), 7, SERVER).items
    with (
        closing(Link(f"udpin:{address}", settings.own)) as link,
        Mavsdk(Configuration.create_with_component_type(ComponentType.AUTOPILOT)) as sdk,
    ):
        server = MissionRawServer(sdk.server_component())
        server.subscribe_incoming_mission(lambda _, plan, __: received.append(plan.mission_items))
        sdk.add_any_connection(f"udpout://{address}")
        target = source(wait_for(lambda: link.receive(0.1), "MAVSDK's heartbeat")[0])
        upload = Upload(Channel(link.send, target, settings), items, 3, time.monotonic())
        while upload.result is None:
            for message in link.receive(0.05):
                upload.receive(message, time.monotonic())
            upload.tick(time.monotonic())
        assert upload.result.outcome is Outcome.DONE
        wait_for(lambda: received, "the mission")
    assert first_difference(items, [Item.of(item) for item in received[0]]) is None
    assert [item.seq for item in received[0] if item.current] == [3]
