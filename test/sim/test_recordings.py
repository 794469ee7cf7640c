"""The client's side of each recording is played to the simulated vehicle, which must answer as
that version of PX4 did."""

from itertools import groupby

import pytest

from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.dialect import mav, source
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.px4.events import rejection
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import STEP_S, Vehicle
from support.bench import Bench, over_the_wire
from support.recordings import ID_FIELDS, mission_id_of, timed

TRANSFER = ("COUNT", "REQUEST", "REQUEST_INT", "ITEM_INT", "ACK")


@pytest.fixture(params=["v115", "main"])
def version(request):
    return request.param


class Replay(Bench):
    def __init__(self, name, version):
        super().__init__()
        self.drop = lambda message: True  # Our own client stays out of it.
        self.recording = list(timed(f"{name}_{version}.tlog"))
        self.items = [m for _, m in self.recording if m.get_type() == "MISSION_ITEM_INT"]
        system = next(source(m).system for _, m in self.recording if from_px4(m))
        settings = SimSettings(px4_version=version.replace("v115", "1.15"), system_id=system)
        home = Position(self.items[0].x / 1e7, self.items[0].y / 1e7)
        self.vehicle = Vehicle(self._from_vehicle, home, settings)

    def play(self, recording=None):
        """Returns what PX4 said, and what the simulated vehicle did."""
        recording, began_s = recording or self.recording, self.now_s
        self.heard.clear()
        for time_s, message in recording:
            self.run(max(0, began_s + time_s - self.now_s) // STEP_S * STEP_S)
            if not from_px4(message):
                self.vehicle.receive(message, self.now_s)
        return [m for _, m in recording if from_px4(m)], list(self.heard)

    def fly_to_item_3(self):
        """These recordings begin in flight, on a mission much like the last that they upload."""
        sent = {m.seq: Item.of(m) for m in self.items if not from_px4(m)}
        items = [sent[seq] for seq in range(7)]
        items[6] = items[6]._replace(param2=99.0)
        target = self.vehicle.address
        script = [mav.MAVLink_mission_count_message(*target, 7)]
        script += [item.message(target, seq, seq == 0) for seq, item in enumerate(items)]
        for message in script:
            self.vehicle.receive(over_the_wire(message, (1, 191)), self.now_s)
        self.run(1)
        self.vehicle.commander.execute(mav.MAVLink_command_long_message(0, 0, 300, 0, *[0] * 7))
        self.until(lambda: self.vehicle.navigator.seq == 3)
        self.run(3)
        return self


def from_px4(message):
    return source(message).component == 1


def changes(values):
    return [value for value, _ in groupby(values)]


def of(messages, kind):
    return [message for message in messages if message.get_type() == kind]


def transfer(messages):
    gists = []
    for message in messages:
        kind = message.get_type()
        if kind.removeprefix("MISSION_") in TRANSFER:
            identity = mission_id_of(message) if kind in ID_FIELDS else None
            fields = {
                name: round(value, 4) if isinstance(value, float) else value
                for name, value in message.to_dict().items()
                if not name.startswith("target")
            }
            gists.append(repr((identity, fields)))
    return changes(gists)


def verdicts(messages):
    events = [event.id for event in of(messages, "EVENT") if rejection(event)]
    acks = changes((ack.command, ack.result) for ack in of(messages, "COMMAND_ACK"))
    modes = changes((beat.custom_mode, beat.base_mode) for beat in of(messages, "HEARTBEAT"))
    # Only now and then does a heartbeat of PX4 show the arming before the mode, and ours always do.
    return events, acks, [mode for index, mode in enumerate(modes) if not is_early(modes, index)]


def is_early(modes, index):
    """Whether these heartbeats are the first that are armed, and still have the mode before."""
    (mode, flags), (mode_before, flags_before) = modes[index], modes[max(0, index - 1)]
    return flags & 128 and not flags_before & 128 and mode == mode_before


def states(messages, since=0):
    currents = of(messages, "MISSION_CURRENT")
    return changes((mission_id_of(m), m.mission_state, m.mission_mode) for m in currents)[since:]


def test_an_upload_and_its_read_back(version):
    real, ours = Replay("upload_readback", version).play()
    assert len(transfer(real)) == 16
    assert transfer(ours) == transfer(real)
    assert states(ours)[-1] == states(real)[-1]


def test_abandoned_duplicated_cancelled_and_refused_uploads(version):
    replay = Replay("upload_readback", version)
    replay.play()
    real, ours = replay.play(list(timed(f"upload_faults_{version}.tlog")))
    assert transfer(ours) == transfer(real)
    repeats = [sum(m.seq == 2 for m in of(side, "MISSION_REQUEST_INT")) for side in (ours, real)]
    assert repeats[0] == pytest.approx(repeats[1], abs=4)


def test_an_infeasible_mission_on_the_ground(version):
    real, ours = Replay("infeasible_ground", version).play()
    assert transfer(ours) == transfer(real)
    assert verdicts(ours) == verdicts(real)
    assert states(ours) == states(real)
    assert of(ours, "STATUSTEXT")[-1].text == of(real, "STATUSTEXT")[-1].text.strip()


def test_an_infeasible_mission_in_flight(version):
    real, ours = Replay("infeasible_in_flight", version).fly_to_item_3().play()
    assert transfer(ours) == transfer(real)
    assert verdicts(ours) == verdicts(real)
    assert states(ours, 1) == states(real, 1)


def test_two_replacements_in_flight(version):
    real, ours = Replay("replace_in_flight", version).fly_to_item_3().play()
    assert transfer(ours) == transfer(real)
    assert verdicts(ours) == verdicts(real)
    assert states(ours, 1) == states(real, 1)
    assert [changes(m.seq for m in of(side, "MISSION_CURRENT")) for side in (ours, real)] == [
        [3, 4]
    ] * 2


def test_three_passes_of_a_loop(version):
    real, ours = Replay("loop_flight", version).play()
    assert transfer(ours) == transfer(real)
    assert verdicts(ours) == verdicts(real)
    assert states(ours)[-2:] == states(real)[-2:]
    for kind in ("MISSION_CURRENT", "MISSION_ITEM_REACHED"):
        assert changes(m.seq for m in of(ours, kind)) == changes(m.seq for m in of(real, kind))
