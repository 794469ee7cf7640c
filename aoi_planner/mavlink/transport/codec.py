"""Turns our messages into bytes, and a stream of received bytes into messages."""

from contextlib import suppress

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.transport.framing import Framer, message_id
from aoi_planner.mavlink.transport.signing import Signing


class Codec:
    """Encodes and decodes the messages of one end of a link.

    With a key, it signs all that it encodes, and ignores each frame that is not signed with it.
    """

    def __init__(self, own: Address, key: bytes | None = None) -> None:
        self.ignored = ""
        """What was wrong with the signature of the latest frame that was turned away."""
        self._framer = Framer()
        self._signing = Signing(key) if key else None
        self._readers = {dialect: dialect.MAVLink(None) for dialect in (mav, extensions)}
        self._writer = mav.MAVLink(None, *own)
        self._writer.signing.secret_key, self._writer.signing.sign_outgoing = key, bool(key)

    def encode(self, message: Message) -> bytes:
        """Return the message as a frame with our address and the next sequence number."""
        if self._signing:
            self._writer.signing.timestamp = self._signing.next_timestamp()
        frame = bytes(message.pack(self._writer))
        self._writer.seq = (self._writer.seq + 1) % 256
        return frame

    def decode(self, data: bytes) -> list[Message]:
        """Return the messages that `data` completes. Bytes that are not MAVLink are skipped."""
        messages = []
        for frame in self._framer.frames(data):
            if self._signing and (objection := self._signing.objection(frame)):
                self.ignored = objection
                continue
            dialect = extensions if message_id(frame) in extensions.mavlink_map else mav
            with suppress(dialect.MAVError):
                messages.append(self._readers[dialect].decode(bytearray(frame)))
        return messages
