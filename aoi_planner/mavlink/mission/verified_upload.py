"""Uploads a mission or a fence, and then makes sure that the vehicle holds it.

An acknowledgement may be lost or belong to an earlier upload, and items may have been mixed up on
the way. The proof is that the autopilot reports the id that we have worked out for our items. If it
reports another id or none, the items are downloaded and compared.
"""

from collections.abc import Sequence

from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import Message
from aoi_planner.mavlink.mission.items import Item
from aoi_planner.mavlink.mission.store import MissionStore
from aoi_planner.mavlink.mission.transfer import MISSION, Download, Outcome, Result, Upload

# The most downloads for one upload. One is not enough: straight after an upload, PX4 now and then
# reads back the previous mission.
_READ_BACKS = 3


class VerifiedUpload:
    """Runs an upload and its read-backs. DONE means verified, by the id or by a read-back."""

    def __init__(
        self,
        channel: Channel,
        store: MissionStore,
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
        self._store = store
        self._expected_id = store.id_of(items)
        self._transfer: Upload | Download = self.upload
        self._read_backs = 0

    @property
    def accepted_without_id(self) -> bool:
        """Whether the autopilot has acknowledged the upload, but has given no id for it."""
        result = self.upload.result
        return result is not None and result.outcome is Outcome.DONE and not result.mission_id

    def receive(self, message: Message, now_s: float) -> None:
        if self.result is None and self.upload.all_sent and self._reports_our_id(message):
            if self._transfer is not self.upload:
                self._transfer.cancel("the id has settled it")
            self.result = Result(Outcome.DONE, mission_id=self._expected_id)
        elif self.result is None:
            self._transfer.receive(message, now_s)
            self._advance(now_s)

    def tick(self, now_s: float) -> None:
        if self.result is None:
            self._transfer.tick(now_s)
            self._advance(now_s)

    def cancel(self, reason: str) -> None:
        """Stop the upload or its read-back. The outcome is UNKNOWN if every item has been sent."""
        if self.result is None:
            self._transfer.cancel(reason)
            outcome = Outcome.UNKNOWN if self.upload.all_sent else Outcome.FAILED
            self.result = Result(outcome, reason)

    def _reports_our_id(self, message: Message) -> bool:
        if not self._channel.is_reply(message, self._kind):
            return False
        if message.get_type() == "MISSION_CURRENT":
            return bool(message.mission_id == self._expected_id)
        return bool(
            message.get_type() == "MISSION_COUNT" and message.opaque_id == self._expected_id
        )

    def _advance(self, now_s: float) -> None:
        """Once the running transfer has ended, set the result or begin a read-back."""
        result = self._transfer.result
        if result is None:
            return
        if isinstance(self._transfer, Download):
            self._judge_read_back(self._transfer.items, result, now_s)
        elif result.outcome in (Outcome.FAILED, Outcome.REFUSED) or (
            result.outcome is Outcome.DONE and result.mission_id == self._expected_id
        ):
            self.result = result
        else:
            self._read_back(now_s)

    def _judge_read_back(self, items: list[Item], result: Result, now_s: float) -> None:
        difference = self._store.first_difference(self._items, items)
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
