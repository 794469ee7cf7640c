"""The mission protocol's upload and download, as state machines without I/O.

Each sends through its channel, is fed with `receive` and `tick`, and sets `result` exactly once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from aoi_planner.mavlink.exchange import Channel, Repeater
from aoi_planner.mavlink.items import Item
from aoi_planner.mavlink.wire import Message, enum_name, mav, mission_id


class Outcome(Enum):
    DONE = auto()
    FAILED = auto()
    """The vehicle keeps its old mission. Another try may work."""
    REFUSED = auto()
    """The vehicle keeps its old mission, and will never take this one."""
    UNKNOWN = auto()
    """Every item was sent, so the vehicle may hold either mission."""


@dataclass(frozen=True)
class Result:
    outcome: Outcome
    reason: str = ""
    mission_id: int = 0


class _Transfer:
    def __init__(self, channel: Channel, opening: Message, now_s: float) -> None:
        self.result: Result | None = None
        self._channel = channel
        self._repeater = Repeater(channel, opening, now_s)

    def receive(self, message: Message, now_s: float) -> None:
        if self.result is None and self._channel.is_reply(message):
            self._on_reply(message, now_s)

    def tick(self, now_s: float) -> None:
        if self.result is None and self._repeater.gave_up(now_s):
            self.cancel(f"no reply after {self._channel.settings.retries} retries")

    def cancel(self, reason: str) -> None:
        """Never just walk away: PX4 refuses other transfers while one is open."""
        if self.result is None:
            self._acknowledge(mav.MAV_MISSION_OPERATION_CANCELLED)
            self.result = self._cancelled(reason)

    def _acknowledge(self, code: int) -> None:
        self._channel.send(mav.MAVLink_mission_ack_message(*self._channel.target, code))

    def _on_reply(self, message: Message, now_s: float) -> None:
        raise NotImplementedError

    def _cancelled(self, reason: str) -> Result:
        raise NotImplementedError


class Upload(_Transfer):
    """DONE means acknowledged. That is not yet proof of what the vehicle holds."""

    def __init__(self, channel: Channel, items: Sequence[Item], current: int, now_s: float) -> None:
        if not 0 <= current < len(items):  # A count of 0 would also clear the vehicle's mission.
            raise ValueError(f"item {current} is not among the {len(items)} items")
        self._items = items
        self._current = current
        self._sent = 0
        count = mav.MAVLink_mission_count_message(*channel.target, len(items))
        super().__init__(channel, count, now_s)

    @property
    def all_sent(self) -> bool:
        return self._sent == len(self._items)

    def _on_reply(self, message: Message, now_s: float) -> None:
        if message.get_type() in ("MISSION_REQUEST_INT", "MISSION_REQUEST"):
            self._on_request(message.seq, now_s)
        elif message.get_type() == "MISSION_ACK":
            self._on_ack(message)

    def _on_request(self, seq: int, now_s: float) -> None:
        # A request that skips ahead belongs to an earlier transfer. An answer would mix missions.
        if seq > self._sent or seq >= len(self._items):
            return
        item = self._items[seq].message(self._channel.target, seq, seq == self._current)
        if seq == self._sent:
            self._sent += 1
            self._repeater.progress(item, now_s)
        else:
            self._channel.send(item)

    def _on_ack(self, ack: Message) -> None:
        if ack.type == mav.MAV_MISSION_ACCEPTED:
            if self.all_sent:
                self.result = Result(Outcome.DONE, mission_id=mission_id(ack))
        elif ack.type == mav.MAV_MISSION_ERROR:
            # Later on, ERROR answers a duplicate of ours while the transfer goes on.
            if self._sent == 0:
                self.cancel("the vehicle is busy with another transfer")
        elif ack.type == mav.MAV_MISSION_OPERATION_CANCELLED:
            self.result = self._cancelled("the vehicle cancelled")
        else:
            what = f"a mission of {len(self._items)} items"
            if self._sent:
                command = enum_name("MAV_CMD", self._items[self._sent - 1].command)
                what = f"item {self._sent - 1} ({command})"
            code = enum_name("MAV_MISSION_RESULT", ack.type)
            self.result = Result(Outcome.REFUSED, f"the vehicle refused {what}: {code}")

    def _cancelled(self, reason: str) -> Result:
        outcome = Outcome.UNKNOWN if self.all_sent else Outcome.FAILED
        return Result(outcome, f"{reason}, with {self._sent} of {len(self._items)} items sent")


class Download(_Transfer):
    def __init__(self, channel: Channel, now_s: float) -> None:
        self.items: list[Item] = []
        self._count: int | None = None
        self._mission_id = 0
        super().__init__(channel, mav.MAVLink_mission_request_list_message(*channel.target), now_s)

    def _on_reply(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "MISSION_COUNT" and self._count is None:
            self._count, self._mission_id = message.count, mission_id(message)
        elif kind == "MISSION_ITEM_INT" and self._count and message.seq == len(self.items):
            self.items.append(Item.of(message))
        else:
            return
        if len(self.items) == self._count:
            self._acknowledge(mav.MAV_MISSION_ACCEPTED)
            self.result = Result(Outcome.DONE, mission_id=self._mission_id)
        else:
            target = self._channel.target
            request = mav.MAVLink_mission_request_int_message(*target, len(self.items))
            self._repeater.progress(request, now_s)

    def _cancelled(self, reason: str) -> Result:
        return Result(Outcome.FAILED, f"{reason}, with {len(self.items)} items read back")
