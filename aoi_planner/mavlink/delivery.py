"""An upload, and the proof that the vehicle holds it."""

from collections.abc import Sequence

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.items import Item, checksum, first_difference
from aoi_planner.mavlink.transfer import Download, Outcome, Result, Upload
from aoi_planner.mavlink.wire import Message

_READ_BACKS = 3  # Straight after an upload, PX4 now and then reads back the previous mission.


class Delivery:
    """DONE means verified: by the id in the acknowledgement, or else by reading back."""

    def __init__(self, channel: Channel, items: Sequence[Item], current: int, now_s: float) -> None:
        self.result: Result | None = None
        self._channel = channel
        self._items = items
        self._upload = Upload(channel, items, current, now_s)
        self._transfer: Upload | Download = self._upload
        self._read_backs = 0

    @property
    def all_sent(self) -> bool:
        return self._upload.all_sent

    @property
    def acknowledged_id(self) -> int:
        return self._upload.result.mission_id if self._upload.result else 0

    def receive(self, message: Message, now_s: float) -> None:
        self._transfer.receive(message, now_s)
        self._advance(now_s)

    def tick(self, now_s: float) -> None:
        self._transfer.tick(now_s)
        self._advance(now_s)

    def cancel(self, reason: str) -> None:
        self._transfer.cancel(reason)
        if self.result is None:
            self.result = Result(Outcome.UNKNOWN if self.all_sent else Outcome.FAILED, reason)

    def _advance(self, now_s: float) -> None:
        result = self._transfer.result
        if self.result is not None or result is None:
            return
        if isinstance(self._transfer, Download):
            self._judge_read_back(self._transfer.items, result, now_s)
        elif result.outcome in (Outcome.FAILED, Outcome.REFUSED) or (
            result.outcome is Outcome.DONE and result.mission_id == checksum(self._items)
        ):
            self.result = result
        else:
            self._read_back(now_s)

    def _judge_read_back(self, items: list[Item], result: Result, now_s: float) -> None:
        if result.outcome is not Outcome.DONE:
            self.result = Result(Outcome.UNKNOWN, f"the upload is unconfirmed: {result.reason}")
        elif (difference := first_difference(self._items, items)) is None:
            self.result = result
        elif self._read_backs < _READ_BACKS:
            self._read_back(now_s)
        else:
            self.result = Result(Outcome.FAILED, f"the read-back differs: {difference}")

    def _read_back(self, now_s: float) -> None:
        self._read_backs += 1
        self._transfer = Download(self._channel, now_s)
