from dataclasses import replace

import pytest

from aoi_planner.flight.sync.replacement import MissionReplacement
from aoi_planner.flight.tracking.progress import Progress
from aoi_planner.flight.tracking.recent_track import RecentTrack
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.model.join import Join
from aoi_planner.model.stop import via
from aoi_planner.px4.autopilot import Px4
from aoi_planner.px4.mission import Px4Mission
from aoi_planner.px4.mission_store import checksum
from support.reports import (
    heard,
    heartbeat,
    home_position,
    position,
    recording_channel,
    telemetry_of,
)
from support.sites import SERVER, SQUARE, at, circle, in_order

ABC, ACB, CBA = (
    in_order({name: SQUARE[name] for name in order}) for order in ("abc", "acb", "cba")
)
B_MOVED = in_order({**SQUARE, "b": (170, 220)})
OLD = Px4Mission(ABC, 5, SERVER)
TAKEOFF, SPEED, FIRST, SECOND, THIRD, DELIVERY, JUMP, RETURN, LEAD_IN = range(9)
CORNER = via(at(-20, 100))


def joining(plan, seq, lead_in=(), laps=5):
    return Px4Mission(plan, laps, SERVER, Join(seq - FIRST, tuple(lead_in)))


def turning_to_c(zone):
    return joining(replace(CBA, zones=(zone,)), FIRST)


class Scene:
    """An upload that begins 60 s after the boot, 50 m north of the server, at item `seq`."""

    def __init__(self, new, seq=FIRST, old=OLD, armed=True, mode="Mission"):
        channel, self.sent = recording_channel()
        self.own = channel.settings.own
        self.telemetry = telemetry_of(heartbeat(mode, armed), home_position(), position(0))
        self.height_m = 30
        self.track, self.visited = RecentTrack(), []
        self.move(60, 0, 50)
        self.old = old and Progress(old, seq, self.telemetry, self.track, self.on_visit, 13.0)
        self.replacement = MissionReplacement(
            channel, Px4.mission_store, new, self.old, self.telemetry, 0.0
        )
        self.transfer = self.replacement.transfer

    def on_visit(self, stop, time_s):
        self.visited.append(stop.id)

    def move(self, boot_s, east_m=0.0, north_m=0.0):
        self.telemetry.receive(position(boot_s, east_m, north_m, self.height_m), 0.0)
        self.track.add(self.telemetry.fix)
        return self

    def send(self, all_but=0):
        for seq in range(len(self.replacement.mission.items) - all_but):
            request = mav.MAVLink_mission_request_int_message(*self.own, seq)
            self.transfer.receive(heard(request), 0.0)
        return self

    def why_cancelled(self, all_but=1):
        self.send(all_but).replacement.cancel_if_outdated()
        return self.transfer.result and self.transfer.result.reason

    def flagged(self):
        self.send()
        return [m.seq for m in self.sent if m.get_type() == "MISSION_ITEM_INT" and m.current]


def test_an_upload_remembers_what_was_known_when_it_began():
    scene = Scene(OLD)
    scene.move(70).telemetry.forget_position()
    assert (scene.replacement.was_located, scene.replacement.began_boot_s) == (True, 60.0)


def test_an_upload_can_begin_before_any_position():
    channel, _ = recording_channel()
    replacement = MissionReplacement(channel, Px4.mission_store, OLD, None, telemetry_of(), 0.0)
    assert (replacement.was_located, replacement.began_boot_s) == (False, 0.0)


@pytest.mark.parametrize(("corners", "item_s"), [(0, 0.5), (10, 0.25)], ids=["8 items", "20 items"])
def test_the_time_of_an_upload_is_shared_among_at_least_ten_items(corners, item_s):
    scene = Scene(joining(ABC, FIRST, [CORNER] * corners)).send().move(65)
    assert scene.replacement.item_s == pytest.approx(item_s)


def test_an_upload_explains_any_mission_that_is_made_of_its_first_items():
    replacement = Scene(OLD).send(all_but=5).replacement
    counts = [count for count in range(9) if replacement.explains(checksum(OLD.items[:count]))]
    assert counts == [1, 2, 3]


def test_an_upload_explains_an_id_that_the_vehicle_has_acknowledged():
    scene = Scene(OLD).send(all_but=5)
    ack = extensions.MAVLink_mission_ack_message(*scene.own, mav.MAV_MISSION_ACCEPTED, 0, 77)
    scene.transfer.receive(heard(ack), 0.0)
    assert scene.replacement.explains(77)
    assert not scene.replacement.explains(78)


@pytest.mark.parametrize(
    ("new", "seq"),
    [(joining(B_MOVED, SECOND), SECOND), (Px4Mission(CBA, 5, SERVER), TAKEOFF)],
    ids=["the same stop", "the takeoff"],
)
def test_no_item_is_flagged_if_the_index_means_the_same_in_the_new_mission(new, seq):
    assert Scene(new, seq).flagged() == []


@pytest.mark.parametrize(
    ("new", "before", "flagged"),
    [
        pytest.param(OLD, {"seq": TAKEOFF, "armed": False}, TAKEOFF, id="on the ground"),
        pytest.param(OLD, {"old": None}, TAKEOFF, id="not our mission"),
        pytest.param(OLD, {"seq": RETURN}, TAKEOFF, id="finished"),
        pytest.param(joining(ABC, FIRST), {"seq": JUMP}, FIRST, id="on the jump"),
        pytest.param(joining(ACB, SECOND), {"seq": SECOND}, SECOND, id="another order"),
        pytest.param(joining(ABC, THIRD), {"seq": SECOND}, THIRD, id="another stop"),
        pytest.param(
            joining(ABC, FIRST, [CORNER]),
            {"seq": LEAD_IN, "old": joining(ABC, FIRST, OLD.cycle[2:3])},
            LEAD_IN,
            id="another lead-in",
        ),
        pytest.param(
            joining(ABC, SECOND),
            {"seq": SECOND, "old": replace(OLD, way_in=(CORNER,))},
            SECOND,
            id="shifted by a way in",
        ),
    ],
)
def test_otherwise_the_first_item_is_flagged_and_the_vehicle_begins_there(new, before, flagged):
    scene = Scene(new, **before)
    assert scene.flagged() == [flagged]
    assert scene.replacement.finish() == (flagged, flagged)


def test_the_index_of_a_vehicle_under_way_is_not_kept_for_a_whole_new_flight():
    assert Scene(OLD, SECOND).flagged() == [TAKEOFF]


@pytest.mark.parametrize(
    ("new", "began_at", "ended_at", "current"),
    [
        pytest.param(joining(ACB, FIRST), FIRST, SECOND, (FIRST, SECOND), id="a"),
        pytest.param(joining(ACB, FIRST, laps=1), FIRST, SECOND, (FIRST, SECOND), id="a, one lap"),
        pytest.param(joining(ACB, FIRST), FIRST, THIRD, (FIRST, SECOND), id="a and b, but not c"),
        pytest.param(joining(CBA, FIRST), SECOND, DELIVERY, (FIRST, THIRD), id="b and c"),
        pytest.param(joining(ACB, FIRST), SECOND, THIRD, (FIRST, FIRST), id="a was before it"),
        pytest.param(joining(CBA, DELIVERY), DELIVERY, FIRST, (DELIVERY, FIRST), id="the server"),
        pytest.param(
            joining(ACB, FIRST, OLD.cycle[:1]), FIRST, SECOND, (LEAD_IN, FIRST), id="a, only once"
        ),
    ],
)
def test_the_first_stops_are_skipped_if_they_were_passed_during_the_upload(
    new, began_at, ended_at, current
):
    scene = Scene(new, began_at)
    scene.old.on_current(ended_at)
    assert scene.replacement.finish() == current


def test_the_last_delivery_is_never_skipped():
    scene = Scene(joining(CBA, DELIVERY, laps=1), DELIVERY)
    scene.old.on_current(FIRST)
    assert scene.replacement.finish() == (DELIVERY, DELIVERY)


@pytest.mark.parametrize(
    ("new", "began_at", "ended_at"),
    [
        (joining(B_MOVED, SECOND), SECOND, THIRD),
        (joining(B_MOVED, DELIVERY, laps=1), DELIVERY, RETURN),
        (Px4Mission(CBA, 5, SERVER), TAKEOFF, TAKEOFF),
        (Px4Mission(CBA, 5, SERVER), TAKEOFF, SPEED),
    ],
)
def test_a_vehicle_that_keeps_its_index_goes_on_from_where_it_has_come(new, began_at, ended_at):
    scene = Scene(new, began_at)
    scene.old.on_current(ended_at)
    assert scene.replacement.finish() == (ended_at, ended_at)


def test_a_vehicle_that_flew_on_from_its_takeoff_is_wanted_at_the_first_new_stop():
    scene = Scene(Px4Mission(CBA, 5, SERVER), TAKEOFF)
    scene.old.on_current(SECOND)
    assert scene.replacement.finish() == (SECOND, FIRST)


@pytest.mark.parametrize(("plan", "seq"), [(B_MOVED, SECOND), (ACB, FIRST)])
def test_out_of_sight_the_vehicle_is_left_on_the_item_that_the_upload_gives_it(plan, seq):
    scene = Scene(joining(plan, FIRST))
    scene.old.on_reached(FIRST, doubtful=False)
    scene.old.on_silence()
    assert scene.replacement.finish() == (seq, seq)


def test_a_stop_that_was_left_just_before_the_new_mission_came_is_counted_and_skipped():
    scene = Scene(joining(ACB, FIRST)).move(75, 0, 200).move(77, 15, 200)
    assert scene.replacement.finish() == (FIRST, SECOND)
    assert scene.visited == ["a"]


def test_the_last_item_is_kept_back_if_the_autopilot_would_reject_the_far_takeoff():
    scene = Scene(joining(ABC, FIRST)).move(70, 0, 880)
    assert scene.why_cancelled() == "the vehicle has flown too far during the upload"
    assert scene.transfer.result.outcome is Outcome.FAILED


@pytest.mark.parametrize(
    ("north_m", "all_but", "armed"),
    [(860, 1, True), (880, 2, True), (880, 0, True), (880, 1, False)],
    ids=["near enough", "it may yet come back", "it is too late", "on the ground"],
)
def test_distance_cancels_no_other_upload(north_m, all_but, armed):
    scene = Scene(joining(ABC, FIRST), armed=armed).move(70, 0, north_m)
    assert scene.why_cancelled(all_but) is None


def test_an_upload_goes_on_if_the_position_is_lost():
    scene = Scene(joining(ABC, FIRST))
    scene.telemetry.forget_position()
    assert scene.why_cancelled() is None


# The vehicle flies north, and needs 32 m to brake. Halfway to c, the line from where it is lies
# 25 m north, from where it could stop 41 m, and from 6 s farther on 71 m.
@pytest.mark.parametrize(
    ("mode", "upload_s", "zone_north_m", "is_cancelled"),
    [
        ("Hold", 0, 25, True),
        ("Hold", 30, 40, False),
        ("Mission", 0, 40, True),
        ("Mission", 0, 65, False),
        ("Mission", 30, 65, True),
        ("Mission", 30, 90, False),
    ],
)
def test_the_last_item_is_kept_back_if_the_turn_could_enter_a_zone(
    mode, upload_s, zone_north_m, is_cancelled
):
    scene = Scene(turning_to_c(circle(75, zone_north_m, 5)), mode=mode).move(60 + upload_s, 0, 50)
    reason = "by now, the turn onto the new route could enter a zone"
    assert scene.why_cancelled() == (reason if is_cancelled else None)


def test_a_vehicle_inside_a_zone_gets_its_way_out():
    assert Scene(turning_to_c(circle(0, 50, 10))).why_cancelled() is None


def test_a_vehicle_that_is_taking_off_has_no_turn_to_check():
    new = Px4Mission(replace(CBA, zones=(circle(75, 40, 5),)), 5, at(0, 50))
    assert Scene(new, TAKEOFF).why_cancelled() is None
