"""One end's messages to bytes, and a stream of bytes to messages."""

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.event_messages import EVENT_MESSAGES
from aoi_planner.mavlink.framing import Framer, message_id
from aoi_planner.mavlink.signing import Signing
from aoi_planner.mavlink.wire import Message, mav


class Codec:
    """With a key, all that is sent is signed, and only what is signed with it is heard."""

    def __init__(self, own: Address, key: bytes | None = None) -> None:
        self.ignored = ""
        """What was wrong with the signature of the latest frame that was turned away."""
        self._framer = Framer()
        self._signing = Signing(key) if key else None
        self._reader = mav.MAVLink(None)
        self._writer = mav.MAVLink(None, *own)
        self._writer.signing.secret_key, self._writer.signing.sign_outgoing = key, bool(key)

    def encode(self, message: Message) -> bytes:
        if self._signing:
            self._writer.signing.timestamp = self._signing.next_timestamp()
        frame = bytes(message.pack(self._writer))
        self._writer.seq = (self._writer.seq + 1) % 256
        return frame

    def decode(self, data: bytes) -> list[Message]:
        """The messages that `data` completes. Bytes that are not MAVLink are skipped."""
        messages = []
        for frame in self._framer.frames(data):
            if self._signing and (objection := self._signing.objection(frame)):
                self.ignored = objection
            elif kind := EVENT_MESSAGES.get(message_id(frame)):
                messages.append(kind.unpack(frame))
            else:
                try:
                    messages.append(self._reader.decode(bytearray(frame)))
                except mav.MAVError:
                    continue
        return messages
