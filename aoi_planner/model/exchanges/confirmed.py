"""Counts a visit only when the payload says that the data has moved.

Each contact begins one exchange. The payload may answer until shortly after the contact has ended,
and an exchange that has not succeeded by then is a miss. Any other answer is ignored. The server is
asked again whenever more data has come aboard in its range, and a device that stays in range for a
whole loop is asked again after each.

An answer names no exchange, so it is taken for the latest one with that device. A pause before the
server is asked again keeps a repeated answer from being taken for the next delivery.

An exchange that reports progress is expected to go on until a timeout after its latest report, but
no longer than a limit after it has begun.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

from aoi_planner.model.device import SERVER_ID
from aoi_planner.model.exchanges.rule import ExchangeRule, Report
from aoi_planner.model.stop import Stop

GRACE_S = 2.0
"""An answer still counts for this long after the vehicle has left the range."""
PAUSE_S = 0.3
"""After an answer, the server is not asked again for this long."""


@dataclass
class _Exchange:
    began_s: float
    is_answered: bool = False
    is_done: bool = False
    left_s: float = math.inf
    progress_s: float = -math.inf
    has_passed_the_server: bool = False


class ConfirmedExchanges(ExchangeRule):
    """Asks for exchanges through `on_begin`, and takes the payload's answers."""

    def __init__(
        self, on_visit: Report, may_have_data: bool, on_begin: Report, on_miss: Report
    ) -> None:
        super().__init__(on_visit, may_have_data)
        self.timeout_s = math.inf
        """How long an answer is expected to take at most, if the hold is shorter."""
        self.limit_s = 0.0
        """How long an exchange that reports progress may take."""
        self._on_begin, self._on_miss = on_begin, on_miss
        self._exchanges: dict[str, _Exchange] = {}
        self._reaches_the_server = False
        self._pause_ends_s = -math.inf
        self._collected: list[str] = []
        """The devices that have answered during a delivery, which does not hold their data."""

    def enter(self, name: str, time_s: float) -> None:
        if name == SERVER_ID:
            self._reaches_the_server = True
        else:
            self._begin(name, time_s)
        self.advance(time_s)

    def leave(self, name: str, time_s: float) -> None:
        if name in self._exchanges:
            self._exchanges[name].left_s = time_s
        if name == SERVER_ID:
            self._reaches_the_server = False
        # Even if every device fails, the payload may have something for the server.
        self._has_data |= not self._reaches_the_server

    def pass_waypoint(self, stop: Stop, time_s: float) -> None:
        if stop.kind != "server":
            return
        for name, exchange in list(self._exchanges.items()):
            is_due = exchange.has_passed_the_server and not self._is_pending(name, time_s)
            if is_due and exchange.left_s == math.inf and name != SERVER_ID:
                self._begin(name, time_s)
            if name in self._exchanges:
                self._exchanges[name].has_passed_the_server = True

    def answer(self, name: str, is_done: bool, time_s: float) -> None:
        """Take the payload's word on an exchange. A success may follow a failure."""
        exchange = self._exchanges.get(name)
        if exchange is None or exchange.is_done:
            return
        exchange.is_answered, exchange.is_done = True, is_done
        if name == SERVER_ID:
            self._pause_ends_s = time_s + PAUSE_S
        if is_done and name == SERVER_ID:
            self._on_visit(name, time_s)
        elif is_done:
            self._collected.append(name)
        self.advance(time_s)

    def note_progress(self, name: str, time_s: float) -> None:
        """Note that the exchange with this device is still moving data."""
        if name in self._exchanges:
            self._exchanges[name].progress_s = time_s

    def transfer_left_s(self, time_s: float) -> float:
        """Return for how long more the exchanges in range that report progress may go on, or 0."""
        return max(
            (
                exchange.began_s + self.limit_s - time_s
                for exchange in self._exchanges.values()
                if exchange.left_s == math.inf and self._is_moving_data(exchange, time_s)
            ),
            default=0.0,
        )

    def advance(self, time_s: float) -> None:
        for name, exchange in list(self._exchanges.items()):
            if time_s > exchange.left_s + GRACE_S:
                self._end(name, time_s)
        if self._is_pending(SERVER_ID, time_s):
            return
        collected, self._collected = self._collected, []
        for name in collected:
            self._end(SERVER_ID, time_s)  # A late success of that delivery would lack this data.
            self._on_visit(name, time_s)
            self._has_data = True
        if self._reaches_the_server and self._has_data and time_s >= self._pause_ends_s:
            self._has_data = False
            self._begin(SERVER_ID, time_s)

    def awaits_an_answer(self, stop: Stop, silent: Collection[str], time_s: float) -> bool:
        """Return whether the vehicle has a reason to stay at this waypoint.

        It waits for the stop's own answers for as long as the mission lets it, unless their data
        has stopped moving, and for any other in range until that is overdue. It does not wait for
        the `silent` devices, unless their data is moving.
        """
        if self._reaches_the_server and self._has_data:
            return True
        own = {member.id for member in stop.members}

        def is_awaited(name: str, exchange: _Exchange) -> bool:
            if exchange.progress_s > -math.inf:
                return self._is_pending(name, time_s)
            is_own = name in own and not exchange.is_answered
            return name not in silent and (is_own or self._is_pending(name, time_s))

        return any(
            exchange.left_s == math.inf and is_awaited(name, exchange)
            for name, exchange in self._exchanges.items()
        )

    def _is_pending(self, name: str, time_s: float) -> bool:
        exchange = self._exchanges.get(name)
        if exchange is None or exchange.is_answered:
            return False
        usual_s = max(self.timeout_s, self._hold_s(name) + GRACE_S)
        return time_s <= exchange.began_s + usual_s or self._is_moving_data(exchange, time_s)

    def _is_moving_data(self, exchange: _Exchange, time_s: float) -> bool:
        is_recent = time_s - exchange.progress_s <= self.timeout_s
        return is_recent and not exchange.is_answered and time_s < exchange.began_s + self.limit_s

    def _begin(self, name: str, time_s: float) -> None:
        self._end(name, time_s)
        self._exchanges[name] = _Exchange(time_s)
        self._on_begin(name, time_s)

    def _end(self, name: str, time_s: float) -> None:
        """Close any exchange with this device. A contact that was too short is no miss."""
        exchange = self._exchanges.pop(name, None)
        if exchange and not exchange.is_done:
            has_a_range = name in self.devices and self.devices[name].range_m
            if not has_a_range or exchange.left_s - exchange.began_s >= self._hold_s(name):
                self._on_miss(name, time_s)
