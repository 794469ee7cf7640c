"""Implements the mission protocol's upload and download, as state machines without I/O.

Each sends its first message through its channel when it is made, is fed with `receive` and `tick`,
and sets `result` exactly once. It repeats its latest message until the transfer makes progress. The
same classes move missions and fences: `kind` is the MAV_MISSION_TYPE.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

from aoi_planner.mavlink.channel import Channel, Repeater
from aoi_planner.mavlink.dialect import Message, enum_name, is_for, mav, source
from aoi_planner.mavlink.mission.items import Item

MISSION: int = mav.MAV_MISSION_TYPE_MISSION
FENCE: int = mav.MAV_MISSION_TYPE_FENCE
RALLY: int = mav.MAV_MISSION_TYPE_RALLY
REQUESTS = ("MISSION_REQUEST_INT", "MISSION_REQUEST")
NO_MISSION = 65_535
"""The `total` of a MISSION_CURRENT from a vehicle that holds no mission."""
_BUSY = "the vehicle is busy with another transfer"


class Outcome(Enum):
    """Says how a transfer has ended, and for an upload what the vehicle holds as a result."""

    DONE = auto()
    FAILED = auto()
    """The vehicle does not hold this mission. Another try may work."""
    REFUSED = auto()
    """The vehicle keeps its old mission, and will never take this one."""
    UNKNOWN = auto()
    """Every item was sent, so the vehicle may hold either mission."""


@dataclass(frozen=True)
class Result:
    """Holds how a transfer has ended, why if it failed, and the vehicle's id for the items or 0."""

    outcome: Outcome
    reason: str = ""
    mission_id: int = 0


def serves_another(channel: Channel, message: Message) -> bool:
    """Return whether the message shows our autopilot in an upload from someone else on the link."""
    kind = message.get_type()
    busy = kind in REQUESTS or (kind == "MISSION_ACK" and message.type == mav.MAV_MISSION_ERROR)
    return busy and source(message) == channel.target and not is_for(message, channel.settings.own)


class _Transfer:
    """Holds what uploads and downloads share: the filter for replies, retries and cancelling."""

    def __init__(self, channel: Channel, kind: int, opening: Message, now_s: float) -> None:
        self.result: Result | None = None
        self._channel = channel
        self._kind = kind
        self._repeater = Repeater(channel, opening, now_s)

    def receive(self, message: Message, now_s: float) -> None:
        if self.result is None and self._channel.is_reply(message, self._kind):
            self._on_reply(message, now_s)

    def tick(self, now_s: float) -> None:
        """Repeat the latest message if that is due, and cancel once the retries have run out."""
        if self.result is None and self._repeater.retry_or_give_up(now_s):
            self.cancel(f"no progress after {self._repeater.retries} retries")

    def cancel(self, reason: str) -> None:
        """End the transfer, unless it has ended already, and tell the autopilot so.

        A transfer is never just abandoned, because an autopilot such as PX4 refuses other transfers
        while one is open.
        """
        if self.result is None:
            self._acknowledge(mav.MAV_MISSION_OPERATION_CANCELLED)
            self.result = self._cancelled(reason)

    def _acknowledge(self, code: int) -> None:
        self._channel.send(mav.MAVLink_mission_ack_message(*self._channel.target, code, self._kind))

    def _on_reply(self, message: Message, now_s: float) -> None:
        raise NotImplementedError

    def _cancelled(self, reason: str) -> Result:
        raise NotImplementedError


class Upload(_Transfer):
    """Sends MISSION_COUNT, and then each item as the autopilot asks for it.

    DONE means that the autopilot has acknowledged the upload, which is not yet proof of what it
    holds. `current` is the item to flag as current. If it is None, the vehicle keeps the index that
    it has at the end of the upload.
    """

    def __init__(
        self,
        channel: Channel,
        items: Sequence[Item],
        current: int | None,
        now_s: float,
        kind: int = MISSION,
    ) -> None:
        if not 0 <= (current or 0) < len(items):  # A count of 0 would clear the vehicle's mission.
            raise ValueError(f"item {current} is not among the {len(items)} items")
        self.sent = 0
        """How many of the items have been sent at least once."""
        self.had_repeats = False
        """Whether anything was sent twice or cancelled, so that messages may still be under way."""
        self.acknowledged_ids: set[int] = set()
        """The ids in all acceptances, including any that came before the last item was sent."""
        self._items = items
        self._current = current
        count = mav.MAVLink_mission_count_message(*channel.target, len(items), kind)
        super().__init__(channel, kind, count, now_s)

    @property
    def all_sent(self) -> bool:
        return self.sent == len(self._items)

    def receive(self, message: Message, now_s: float) -> None:
        # Give way to another client. A repeat of our count would get through just when that client
        # has finished, and overwrite its mission.
        if self.sent == 0 and serves_another(self._channel, message):
            self.cancel(_BUSY)
        super().receive(message, now_s)

    def tick(self, now_s: float) -> None:
        super().tick(now_s)
        self.had_repeats |= self._repeater.retries > 0

    def _on_reply(self, message: Message, now_s: float) -> None:
        if message.get_type() in REQUESTS:
            self._on_request(message.seq, now_s)
        elif message.get_type() == "MISSION_ACK":
            self._on_ack(message)

    def _on_request(self, seq: int, now_s: float) -> None:
        # A request that skips ahead belongs to an earlier transfer. An answer would mix missions.
        if seq > self.sent or seq >= len(self._items):
            return
        item = self._items[seq].message(self._channel.target, seq, seq == self._current, self._kind)
        if seq == self.sent:
            self.sent += 1
            self._repeater.progress(item, now_s)
        else:
            self.had_repeats = True
            self._channel.send(item)

    def _on_ack(self, ack: Message) -> None:
        if ack.type == mav.MAV_MISSION_ACCEPTED:
            self.acknowledged_ids.add(ack.opaque_id)
            if self.all_sent:
                self.result = Result(Outcome.DONE, mission_id=ack.opaque_id)
        elif ack.type == mav.MAV_MISSION_ERROR:
            # Before the first item, ERROR means that the autopilot is busy. After it, ERROR only
            # answers a duplicate of ours, and the transfer goes on.
            if self.sent == 0:
                self.cancel(_BUSY)
        elif ack.type == mav.MAV_MISSION_OPERATION_CANCELLED:
            self.result = self._cancelled("the vehicle cancelled")
        else:
            what = f"a {'fence' if self._kind == FENCE else 'mission'} of {len(self._items)} items"
            if self.sent:
                command = enum_name("MAV_CMD", self._items[self.sent - 1].command)
                what = f"item {self.sent - 1} ({command})"
            code = enum_name("MAV_MISSION_RESULT", ack.type)
            self.result = Result(Outcome.REFUSED, f"the vehicle refused {what}: {code}")

    def _cancelled(self, reason: str) -> Result:
        self.had_repeats = True
        outcome = Outcome.UNKNOWN if self.all_sent else Outcome.FAILED
        return Result(outcome, f"{reason}, with {self.sent} of {len(self._items)} items sent")


class Download(_Transfer):
    """Sends MISSION_REQUEST_LIST, and then asks for each item in turn and keeps it in `items`.

    Unless `patient` is true, it gives up after two reply timeouts if no MISSION_COUNT has come.
    With `most`, it reads only that many of the first items.
    """

    def __init__(
        self,
        channel: Channel,
        now_s: float,
        kind: int = MISSION,
        patient: bool = True,
        most: int | None = None,
    ) -> None:
        self._most = most
        self._answer_by_s = math.inf if patient else now_s + 2 * channel.settings.reply_timeout_s
        self.items: list[Item] = []
        self.count: int | None = None
        self._mission_id = 0
        opening = mav.MAVLink_mission_request_list_message(*channel.target, kind)
        super().__init__(channel, kind, opening, now_s)

    def tick(self, now_s: float) -> None:
        if self.count is None and now_s > self._answer_by_s:
            self.cancel("no answer")
        super().tick(now_s)

    def _on_reply(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "MISSION_COUNT" and self.count is None:
            self.count, self._mission_id = message.count, message.opaque_id
        elif kind == "MISSION_ITEM_INT" and self.count and message.seq == len(self.items):
            self.items.append(Item.of(message))
        else:
            if kind == "MISSION_ACK" and message.type != mav.MAV_MISSION_ACCEPTED:
                if self.count is not None or message.type != mav.MAV_MISSION_ERROR:
                    code = enum_name("MAV_MISSION_RESULT", message.type)
                    self.cancel(f"the vehicle answered {code}")
            return
        if len(self.items) == self.count:
            self._acknowledge(mav.MAV_MISSION_ACCEPTED)
            self.result = Result(Outcome.DONE, mission_id=self._mission_id)
        elif len(self.items) == self._most:
            self._acknowledge(mav.MAV_MISSION_OPERATION_CANCELLED)
            self.result = Result(Outcome.DONE, mission_id=self._mission_id)
        else:
            request = mav.MAVLink_mission_request_int_message(
                *self._channel.target, len(self.items), self._kind
            )
            self._repeater.progress(request, now_s)

    def _cancelled(self, reason: str) -> Result:
        return Result(Outcome.FAILED, f"{reason}, with {len(self.items)} items read")
