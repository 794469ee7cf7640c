"""The vehicle's one slot for transfers, and when it is safe to use it again."""

from aoi_planner.mavlink.delivery import Delivery
from aoi_planner.mavlink.exchange import Channel
from aoi_planner.mavlink.transfer import FENCE, MISSION, REQUESTS, Download, serves_another
from aoi_planner.mavlink.wire import Message, mav

_QUIET_S = 1.0  # While a transfer is open, PX4 asks for an item four times a second.
_PX4_GIVES_UP_S = 5.0


class Line:
    """PX4 cannot tell one upload's messages from the next one's. A late copy of an item would
    become part of the next mission, and a late or uncancelled count would cut it short. So after
    a troubled upload, the next waits until PX4 must have given up on whatever was left."""

    def __init__(self, channel: Channel) -> None:
        self._channel = channel
        self._transfer: Delivery | Download | None = None
        self._free_s = 0.0
        self.used_s = 0.0
        """When a transfer of ours was last open."""

    def is_free(self, now_s: float) -> bool:
        return self._transfer is None and now_s >= self._free_s

    def take(self, transfer: Delivery | Download) -> None:
        self._transfer = transfer

    def receive(self, message: Message, now_s: float) -> None:
        if self._transfer:
            self._transfer.receive(message, now_s)
            self._release(now_s)
        elif serves_another(self._channel, message):
            self._free_s = max(self._free_s, now_s + _QUIET_S)
        elif message.get_type() in REQUESTS and message.target_system:
            if any(self._channel.is_reply(message, kind) for kind in (MISSION, FENCE)):
                code, kind = mav.MAV_MISSION_OPERATION_CANCELLED, message.mission_type
                self._channel.send(
                    mav.MAVLink_mission_ack_message(*self._channel.target, code, kind)
                )
                self._free_s = max(self._free_s, now_s + _QUIET_S)

    def tick(self, now_s: float) -> None:
        if self._transfer:
            self._transfer.tick(now_s)
            self._release(now_s)

    def cancel(self, reason: str) -> None:
        if self._transfer:
            self._transfer.cancel(reason)

    def _release(self, now_s: float) -> None:
        transfer, self.used_s = self._transfer, now_s
        if transfer and transfer.result:
            self._transfer = None
            if isinstance(transfer, Delivery) and transfer.upload.troubled:
                self._free_s = now_s + _PX4_GIVES_UP_S + _QUIET_S
