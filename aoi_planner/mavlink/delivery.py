"""An upload, and the proof that the vehicle holds it."""

from collections.abc import Sequence

from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.items import Item, checksum, first_difference
from aoi_planner.mavlink.transfer import MISSION, Download, Outcome, Result, Upload
from aoi_planner.mavlink.wire import Message, mission_id

_READ_BACKS = 3  # Straight after an upload, PX4 now and then reads back the previous mission.


class Delivery:
    """DONE means verified: by the id that the vehicle gives it, or else by reading back."""

    def __init__(
        self,
        channel: Channel,
        items: Sequence[Item],
        current: int | None,
        now_s: float,
        kind: int = MISSION,
    ) -> None:
        self.result: Result | None = None
        self.upload = Upload(channel, items, current, now_s, kind)
        self._channel = channel
        self._kind = kind
        self._items = items
        self._checksum = checksum(items)
        self._transfer: Upload | Download = self.upload
        self._read_backs = 0

    @property
    def accepted_without_id(self) -> bool:
        result = self.upload.result
        return result is not None and result.outcome is Outcome.DONE and not result.mission_id

    def receive(self, message: Message, now_s: float) -> None:
        if self.result is None and self.upload.all_sent and self._names_it(message):
            if self._transfer is not self.upload:
                self._transfer.cancel("the id has settled it")
            self.result = Result(Outcome.DONE, mission_id=self._checksum)
        elif self.result is None:
            self._transfer.receive(message, now_s)
            self._advance(now_s)

    def tick(self, now_s: float) -> None:
        if self.result is None:
            self._transfer.tick(now_s)
            self._advance(now_s)

    def cancel(self, reason: str) -> None:
        if self.result is None:
            self._transfer.cancel(reason)
            outcome = Outcome.UNKNOWN if self.upload.all_sent else Outcome.FAILED
            self.result = Result(outcome, reason)

    def _names_it(self, message: Message) -> bool:
        return (
            message.get_type() in ("MISSION_CURRENT", "MISSION_COUNT")
            and self._channel.is_reply(message, self._kind)
            and mission_id(message) == self._checksum
        )

    def _advance(self, now_s: float) -> None:
        result = self._transfer.result
        if result is None:
            return
        if isinstance(self._transfer, Download):
            self._judge_read_back(self._transfer.items, result, now_s)
        elif result.outcome in (Outcome.FAILED, Outcome.REFUSED) or (
            result.outcome is Outcome.DONE and result.mission_id == self._checksum
        ):
            self.result = result
        else:
            self._read_back(now_s)

    def _judge_read_back(self, items: list[Item], result: Result, now_s: float) -> None:
        difference = first_difference(self._items, items)
        if result.outcome is Outcome.DONE and difference is None:
            self.result = result
        elif self._read_backs < _READ_BACKS:
            self._read_back(now_s)
        elif result.outcome is Outcome.DONE:
            self.result = Result(Outcome.FAILED, f"the read-back differs: {difference}")
        else:
            self.result = Result(Outcome.UNKNOWN, f"the upload is unconfirmed: {result.reason}")

    def _read_back(self, now_s: float) -> None:
        self._read_backs += 1
        self._transfer = Download(self._channel, now_s, self._kind)
