from dataclasses import replace

import pytest

from aoi_planner.flight.sync.onboard_mission import OnboardMission, ReuploadReason
from aoi_planner.flight.sync.recovery import MissionRecovery, ReadAgain
from aoi_planner.flight.tracking.visit_log import VisitLog
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.transfer import NO_MISSION, Download
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.model.join import Join
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from support.reports import heard, heartbeat, mission_current, position, recording_channel
from support.sites import SERVER, SQUARE, circle, in_order

LAPS = 5
PLAN = in_order(SQUARE)
WITH_ENDURANCE = in_order(SQUARE, endurance_s=300.0)
MISSION = Px4Mission(PLAN, LAPS, SERVER)
EARLIER = Px4Mission(in_order({**SQUARE, "c": (180, 0)}), LAPS, SERVER)
THEIRS = Px4Mission(in_order({"x": (-300, 0), "y": (-300, 100), "z": (-9, 90)}), LAPS, SERVER)
REST = Px4Mission(WITH_ENDURANCE, 1, SERVER, Join(0), in_order({"c": SQUARE["c"]}).routes[0])


class Scene:
    """A vehicle that was first heard at 100 s. With a `total`, it has reported its mission."""

    def __init__(self, armed=False, total=8, mission_id=7, plan=PLAN, flown_s=0.0):
        self.plan, self.now_s = plan, 100.0
        self.channel, self.sent = recording_channel()
        self.own = self.channel.settings.own
        self.telemetry = telemetry = Telemetry(Px4().decode_mode, self.now_s)
        self.slot = TransferSlot(self.channel, Px4.mission_store)
        visits = VisitLog(telemetry, lambda visit: None)
        self.onboard = OnboardMission(self.channel, Px4.timing, telemetry, visits)
        self.recovery = MissionRecovery(self.channel, Px4(), self.slot, telemetry, LAPS)
        self.hear(heartbeat(armed=armed), position(1000))
        if armed and flown_s is not None:
            self.tell_flight_time(flown_s)
        if total is not None:
            self.onboard.on_current(mission_current(0, total, mission_id), False, self.now_s)

    @property
    def downloads(self):
        return sum(message.get_type() == "MISSION_REQUEST_LIST" for message in self.sent)

    @property
    def asked_for(self):
        return [(m.command, m.param1) for m in self.sent if m.get_type() == "COMMAND_LONG"]

    def hear(self, *messages):
        for message in messages:
            self.telemetry.receive(message, self.now_s)
            self.slot.receive(message, self.now_s)

    def tell_flight_time(self, flown_s):
        armed_us = round((1000 - flown_s) * 1e6)
        self.hear(heard(mav.MAVLink_flight_information_message(1_000_000, armed_us, 0, 0)))

    def tick(self, after_s=0.0):
        self.now_s += after_s
        self.slot.tick(self.now_s)
        return self.recovery.tick(self.plan, self.onboard, self.now_s)

    def read(self, mission, mission_id=7):
        """Answer a whole download, and return what it has found."""
        assert self.tick() is None
        count = len(mission.items)
        self.hear(heard(extensions.MAVLink_mission_count_message(*self.own, count, 0, mission_id)))
        for seq, item in enumerate(mission.items):
            assert self.tick() is None
            assert not self.recovery.is_done
            self.hear(heard(item.message(self.own, seq, False)))
        return self.tick()

    def deny(self):
        """Make a download fail, and return what it has found."""
        self.tick()
        self.hear(heard(mav.MAVLink_mission_ack_message(*self.own, mav.MAV_MISSION_DENIED)))
        return self.tick()


@pytest.mark.parametrize(
    ("armed", "after_s", "is_done"), [(False, 2.9, False), (False, 3.1, True), (True, 600, False)]
)
def test_only_on_the_ground_is_a_lack_of_reports_taken_for_no_mission(armed, after_s, is_done):
    scene = Scene(armed, total=None)
    assert scene.tick(after_s) is None
    assert (scene.recovery.is_done, scene.sent) == (is_done, [])


def test_a_vehicle_without_a_mission_is_not_read():
    scene = Scene(True, NO_MISSION)
    scene.tick()
    assert (scene.downloads, scene.recovery.is_done) == (0, True)


@pytest.mark.parametrize(
    ("armed", "total", "plan", "is_read"),
    [
        (True, 20, PLAN, True),
        (True, 20, None, True),
        (False, 20, PLAN, False),
        (False, 8, PLAN, True),
        (False, 0, PLAN, True),
        (False, 20, WITH_ENDURANCE, True),
        (False, 20, replace(PLAN, zones=(circle(-100, 0, 20),)), True),
    ],
)
def test_a_mission_is_read_whole_in_flight_and_on_the_ground_if_its_size_may_fit_the_plan(
    armed, total, plan, is_read
):
    scene = Scene(armed, total, plan=plan)
    scene.tick()
    scene.hear(heard(extensions.MAVLink_mission_count_message(*scene.own, 20, 0, 7)))
    scene.hear(*(heard(MISSION.items[seq].message(scene.own, seq, False)) for seq in (0, 1)))
    scene.tick()
    assert (scene.downloads, scene.recovery.is_done) == (1, not is_read)


def test_the_reading_waits_for_another_transfer():
    scene = Scene()
    scene.slot.take(Download(scene.channel, scene.now_s))
    scene.sent.clear()
    scene.tick()
    assert (scene.sent, scene.recovery.is_done) == ([], False)


@pytest.mark.parametrize("armed", [False, True])
def test_only_on_the_ground_is_an_unanswered_reading_soon_given_up(armed):
    scene = Scene(armed)
    scene.tick()
    scene.tick(3.1)
    assert scene.recovery.is_done is not armed


@pytest.mark.parametrize("mission_id", [7, 0])
def test_in_flight_a_reading_that_fails_is_tried_five_times(mission_id):
    scene = Scene(armed=True, mission_id=mission_id)
    for _ in range(5):
        assert not scene.recovery.is_done
        assert scene.deny() is None
    assert (scene.recovery.is_done, scene.downloads) == (True, 5)


def test_a_mission_that_is_not_the_reported_one_is_not_taken_for_ours():
    scene = Scene(armed=True)
    assert scene.read(MISSION, mission_id=8) is None
    assert not scene.recovery.is_done


@pytest.mark.parametrize("armed", [False, True])
def test_a_mission_for_another_site_gets_only_a_stand_in_plan_and_only_in_the_air(armed):
    scene = Scene(armed)
    found = scene.read(THEIRS)
    assert found.mission.lacks_its_plan if armed else found is None
    assert scene.recovery.is_done


@pytest.mark.parametrize(
    "mission",
    [MISSION, Px4Mission.from_the_pad(WITH_ENDURANCE, WITH_ENDURANCE.routes[0], LAPS)],
    ids=["with all laps", "with the laps of one battery"],
)
def test_a_whole_flight_that_is_found_on_the_ground_is_kept(mission):
    scene = Scene(plan=mission.plan)
    found = scene.read(mission)
    assert (found.mission.plan, found.mission.laps) == (mission.plan, mission.laps)
    assert (found.laps_owed, found.reupload_reason) == (None, None)
    assert (scene.recovery.is_done, scene.asked_for) == (True, [])


@pytest.mark.parametrize(
    "mission",
    [replace(MISSION, laps=2), replace(MISSION, join=Join(0, MISSION.cycle[2:3])), EARLIER],
    ids=["fewer laps", "a lead-in", "another route"],
)
def test_anything_less_that_is_found_on_the_ground_is_written_again(mission):
    assert Scene().read(mission).reupload_reason is ReuploadReason.NOT_A_WHOLE_FLIGHT


def test_the_laps_that_are_owed_in_flight_follow_from_the_time_flown():
    scene = Scene(armed=True, flown_s=1.5 * MISSION.cycle_s)
    found = scene.read(MISSION)
    assert found.laps_owed == pytest.approx(3.5)
    assert (found.reupload_reason, scene.asked_for) == (None, [])


def test_a_mission_that_is_found_in_flight_may_show_an_earlier_plan():
    found = Scene(armed=True).read(EARLIER)
    assert found.mission.plan.id != PLAN.id
    assert found.reupload_reason is None


@pytest.mark.parametrize("plan", [PLAN, WITH_ENDURANCE])
def test_the_rest_of_a_flight_stands(plan):
    found = Scene(armed=True, plan=plan).read(REST)
    assert [stop.id for stop in found.mission.cycle] == ["c", "server"]
    assert (found.mission.plan.id, found.reupload_reason) == (plan.id, None)


@pytest.mark.parametrize(
    "plan",
    [in_order({**SQUARE, "c": (180, 0)}), replace(PLAN, zones=(circle(75, 0, 20),))],
    ids=["its device has moved", "a zone is in its way"],
)
def test_the_rest_of_a_flight_is_written_again_if_the_plan_has_changed_under_it(plan):
    assert Scene(armed=True, plan=plan).read(REST).reupload_reason is ReuploadReason.UNKNOWN_PLAN


@pytest.mark.parametrize("total", [8, 20])
@pytest.mark.parametrize(
    ("seq", "mode", "follows_a_flight", "has_flown"),
    [
        (0, "Hold", False, False),
        (3, "Hold", False, True),
        (0, "Mission", False, True),
        (0, "Hold", True, True),
    ],
)
def test_the_mission_on_the_ground_shows_whether_the_vehicle_has_flown(
    total, seq, mode, follows_a_flight, has_flown
):
    scene, items = Scene(total=None), replace(MISSION, follows_a_flight=follows_a_flight).items
    scene.hear(heartbeat(mode))
    scene.onboard.on_current(mission_current(seq, total, 7), False, scene.now_s)
    scene.tick()
    scene.hear(heard(extensions.MAVLink_mission_count_message(*scene.own, total, 0, 7)))
    scene.hear(*(heard(item.message(scene.own, k, False)) for k, item in enumerate(items)))
    scene.tick()
    assert (scene.recovery.is_done, scene.onboard.has_flown) == (True, has_flown)


def test_an_unknown_flight_time_is_asked_for_twice_a_second_until_it_is_told():
    scene = Scene(armed=True, flown_s=None)
    request = (mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_FLIGHT_INFORMATION)
    assert scene.read(MISSION) is None
    assert (scene.tick(0.4), scene.asked_for) == (None, [request])
    assert (scene.tick(0.2), scene.asked_for) == (None, [request, request])
    assert not scene.recovery.is_done
    scene.tell_flight_time(2 * MISSION.cycle_s)
    assert scene.tick().laps_owed == pytest.approx(3.0)


def test_a_flight_time_that_is_not_told_after_eight_requests_counts_as_zero():
    scene = Scene(armed=True, flown_s=None)
    scene.read(MISSION)
    assert [scene.tick(0.6) for _ in range(7)] == [None] * 7
    assert scene.tick(0.6).laps_owed == LAPS
    assert len(scene.asked_for) == 8


def test_a_later_reading_gives_the_items_without_asking_for_the_flight_time():
    scene = Scene(armed=True, total=0, mission_id=0, flown_s=None)
    scene.recovery.read_again()
    found = scene.read(MISSION, mission_id=0)
    assert isinstance(found, ReadAgain)
    assert Px4.mission_store.first_difference(MISSION.items, found.items) is None
    assert (scene.recovery.is_done, scene.asked_for) == (True, [])


@pytest.mark.parametrize("armed", [False, True])
def test_a_later_reading_is_never_given_up(armed):
    scene = Scene(armed, total=0, mission_id=0)
    scene.read(MISSION, mission_id=0)
    scene.recovery.read_again()
    for _ in range(7):
        assert scene.deny() is None
        assert not scene.recovery.is_done
