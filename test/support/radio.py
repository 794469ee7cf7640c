"""Uploads to the simulated vehicle's mission server over a bad radio, on a simulated clock."""

import heapq
import itertools
import random
from dataclasses import dataclass

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.transfer import Outcome
from aoi_planner.mavlink.mission.transfer_slot import TransferSlot
from aoi_planner.mavlink.mission.verified_upload import VerifiedUpload
from aoi_planner.px4.mission_store import Px4MissionStore, checksum
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.vehicle import Vehicle
from support.bench import over_the_wire
from support.sites import SERVER

_TICK_S = 0.05


@dataclass(frozen=True)
class Faults:
    loss: float = 0.0
    duplication: float = 0.0
    delay_s: float = 0.0
    jitter_s: float = 0.0
    """Each copy of a message has a delay of its own, so that messages overtake each other."""
    loses_final_ack: bool = False


class Radio:
    def __init__(self, seed, version="1.15"):
        self.now_s = 0.0
        self.broken = 0
        """How often the vehicle has come to hold something that is not a whole mission."""
        self._noise = random.Random(seed)
        self._queue, self._numbers = [], itertools.count()
        self._faults, self._final_ack = Faults(), False
        self._whole, self._held = {0}, 0
        settings = VehicleSettings()
        self.vehicle = Vehicle(
            lambda message: self._post(message, Address(1, 1)),
            SERVER,
            SimSettings(px4_version=version),
        )
        self._channel = Channel(
            lambda message: self._post(message, settings.own), Address(1, 1), settings
        )
        self._slot, self._upload = TransferSlot(self._channel, Px4MissionStore()), None

    def mission(self, count):
        return [
            Item(6, 16, x=473977420 + self._noise.randrange(9999), y=85455940, z=30.0)
            for _ in range(count)
        ]

    def upload(self, items, faults):
        """Returns the outcome, and whether the vehicle then holds the items."""
        self._faults, self._final_ack = faults, faults.loses_final_ack
        self._whole.add(checksum(items))
        while not self._slot.is_free(self.now_s):
            self._step()
        self._upload = VerifiedUpload(self._channel, Px4MissionStore(), items, 0, self.now_s)
        self._slot.take(self._upload)
        while self._upload.result is None:
            self._step()
        held = [item.x for item in self.vehicle.navigator.items] == [item.x for item in items]
        return self._upload.result.outcome, held

    def _post(self, message, sender):
        faults, noise, kind = self._faults, self._noise, message.get_type()
        if not kind.startswith("MISSION_"):
            return
        if self._final_ack and kind == "MISSION_ACK" and self._upload.upload.all_sent:
            self._final_ack = False
            return
        message = over_the_wire(message, sender)
        for _ in range(1 + (noise.random() < faults.duplication)):
            if noise.random() >= faults.loss:
                due_s = self.now_s + faults.delay_s + noise.uniform(0, faults.jitter_s)
                heapq.heappush(self._queue, (due_s, next(self._numbers), sender, message))

    def _step(self):
        self.now_s += _TICK_S
        self.vehicle.advance(1, self.now_s)
        self._slot.tick(self.now_s)
        while self._queue and self._queue[0][0] <= self.now_s:
            *_, sender, message = heapq.heappop(self._queue)
            (self._slot if sender == Address(1, 1) else self.vehicle).receive(message, self.now_s)
            held, self._held = self._held, self.vehicle.navigator.mission_id
            self.broken += self._held != held and self._held not in self._whole


def is_false(outcome, held):
    return held != (outcome is Outcome.DONE) and outcome is not Outcome.UNKNOWN
