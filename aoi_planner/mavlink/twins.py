"""Notices two vehicles that share one MAVLink address, as all do until MAV_SYS_ID is set.

Both would take every mission and every command. One vehicle on two redundant links also sends all
twice, so repeats prove nothing. Two signs do: different board ids in AUTOPILOT_VERSION, and
positions that keep switching between two tracks which no single vehicle could have flown.
"""

import math
from collections import deque
from contextlib import suppress
from typing import NamedTuple

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message, mav

_SAME_PLACE_M = 2.0
_FASTEST_MPS = 50.0
_ON_THE_GROUND_M = 1.0  # Below this height, a vehicle is taken to move only as fast as it reports.
_LONGEST_DELAY_S = 120.0  # No link delays a message by more than this, on the vehicle's clock.
_SWITCHES = 3  # This many jumps back to the other track, within the window, are two vehicles.
_WINDOW_S = 4.0
_ASK_AGAIN_S = 1.0
_DOUBLED_S = 0.75  # One vehicle on one link sends a heartbeat only once a second.
_FIRST_QUESTIONS = 2  # The board id is asked for this often at first, in case an answer is lost.


class _Sighting(NamedTuple):
    boot_s: float
    position: Position
    height_m: float
    speed_mps: float

    def may_follow(self, other: "_Sighting") -> bool:
        """Return whether one vehicle could have reported both, in either order."""
        apart_s = abs(self.boot_s - other.boot_s)
        is_aloft = max(abs(self.height_m), abs(other.height_m)) > _ON_THE_GROUND_M
        speed_mps = _FASTEST_MPS if is_aloft else self.speed_mps + other.speed_mps
        reach_m = _SAME_PLACE_M + speed_mps * apart_s
        return apart_s < _LONGEST_DELAY_S and self.position.distance_m(other.position) < reach_m

    def __str__(self) -> str:
        return f"one at {self.position} that has been on for {self.boot_s:.0f} s"


class Twins:
    """Takes all messages from one address, and tells whether they come from several vehicles."""

    def __init__(self, channel: Channel) -> None:
        self.conflict = ""
        """It names both vehicles, until only one has been heard for a few seconds."""
        self._channel = channel
        self._latest: _Sighting | None = None
        self._left: _Sighting | None = None  # The last one before the latest jump.
        self._switches_s: deque[float] = deque(maxlen=_SWITCHES)
        self._board: tuple[str, float] = ("", -math.inf)  # The latest board id, and when it came.
        self._seen_s = self._asked_s = self._heartbeat_s = -math.inf
        self._questions = 0
        self._is_doubled = False

    @property
    def board(self) -> str:
        """The id of the autopilot's board in hexadecimal, or an empty text until it is heard."""
        return self._board[0]

    def receive(self, message: Message, now_s: float) -> None:
        if message.get_type() == "AUTOPILOT_VERSION":
            self._on_version(message, now_s)
        elif message.get_type() == "HEARTBEAT":
            self._is_doubled |= now_s - self._heartbeat_s < _DOUBLED_S
            self._heartbeat_s = now_s
        elif message.get_type() == "GLOBAL_POSITION_INT":
            with suppress(InputError):
                self._on_position(message, now_s)

    def tick(self, now_s: float) -> None:
        """Ask for the board id at first and while there may be two. End a conflict that is over."""
        if now_s - self._seen_s > _WINDOW_S:
            self.conflict = ""
        is_asking = self.conflict or self._is_doubled or self._questions < _FIRST_QUESTIONS
        if is_asking and now_s - self._asked_s >= _ASK_AGAIN_S:
            self._asked_s, self._questions = now_s, self._questions + 1
            self._is_doubled = False
            wanted = mav.MAVLINK_MSG_ID_AUTOPILOT_VERSION
            self._channel.send(self._channel.command(mav.MAV_CMD_REQUEST_MESSAGE, wanted))

    def _on_version(self, message: Message, now_s: float) -> None:
        board = f"{message.uid:016x}"
        (other, other_s), self._board = self._board, (board, now_s)
        if board != other and now_s - other_s < _WINDOW_S:
            self._report(*(f"one with the board id {twin}" for twin in (other, board)), now_s=now_s)

    def _on_position(self, message: Message, now_s: float) -> None:
        sighting = _Sighting(
            message.time_boot_ms / 1e3,
            Position(message.lat / 1e7, message.lon / 1e7),
            message.relative_alt / 1e3,
            math.hypot(message.vx, message.vy) / 100,
        )
        before, self._latest = self._latest, sighting
        if before is None or sighting.may_follow(before):
            return
        left, self._left = self._left, before
        if left and sighting.may_follow(left):
            self._switches_s.append(now_s)
            if len(self._switches_s) == _SWITCHES and now_s - self._switches_s[0] < _WINDOW_S:
                self._report(str(before), str(sighting), now_s=now_s)
        else:
            self._switches_s.clear()  # A glitch of the position jumps to no track.

    def _report(self, *vehicles: str, now_s: float) -> None:
        self._seen_s = now_s
        self.conflict = self.conflict or (
            f"two vehicles answer as {self._channel.target}, {' and '.join(vehicles)}: "
            "give each its own system id"
        )
