"""Implements MAVLink 2 signing: it reads the key, makes timestamps and checks received frames.

pymavlink's check notes a frame's time before it looks at the signature, so that one forged frame
would shut out the real sender. This check notes the time only once the signature is right.
"""

import hashlib
import hmac
import re
import time
from pathlib import Path

from aoi_planner.core.errors import InputError
from aoi_planner.mavlink.transport.framing import SIGNATURE_BYTES, is_signed

_KEY_BYTES = 32
_LONGEST_FILE = 1024  # The most bytes that a file with a passphrase may have.
_EPOCH_S = 1_420_070_400  # Timestamps count from the start of 2015, given here in Unix time.
_TICKS_PER_S = 100_000  # A timestamp is in units of 10 microseconds.
_NEW_STREAM_TICKS = 60 * _TICKS_PER_S  # How far a new sender's clock may be behind ours.


def read_key(name: str) -> bytes | None:
    """Return the key in the file of this name, or None if the name is empty.

    64 hex digits or 32 raw bytes are the key itself. Other text is a passphrase, whose SHA-256 hash
    is the key.
    """
    if not name:
        return None
    try:
        with Path(name).expanduser().open("rb") as stream:
            data = stream.read(_LONGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read the signing key {name}: {error.strerror}") from None
    text = data.decode("utf-8-sig", "replace").strip()
    if re.fullmatch(r"[0-9a-fA-F]{64}", text):
        return bytes.fromhex(text)
    if text and text.isprintable() and "\ufffd" not in text and len(data) <= _LONGEST_FILE:
        return hashlib.sha256(text.encode()).digest()
    if len(data) == _KEY_BYTES:
        return data
    raise InputError(
        f"the signing key {name} is not 64 hex digits, 32 raw bytes or a one-line passphrase"
    )


class Signing:
    """Holds the key, our latest timestamp, and that of each sender and link id."""

    def __init__(self, key: bytes) -> None:
        self.key = key
        self._ticks = 0
        self._latest: dict[bytes, int] = {}

    def next_timestamp(self) -> int:
        """Return a timestamp that is later than any that we have sent or accepted."""
        self._ticks = max(self._ticks + 1, int((time.time() - _EPOCH_S) * _TICKS_PER_S))
        return self._ticks

    def objection(self, frame: bytes) -> str | None:
        """Return why the frame must be ignored, or else note its timestamp and return None."""
        if not is_signed(frame):
            return "unsigned"
        if not hmac.compare_digest(hashlib.sha256(self.key + frame[:-6]).digest()[:6], frame[-6:]):
            return "signed with another key"
        stream = frame[5:7] + frame[-SIGNATURE_BYTES:][:1]
        ticks = int.from_bytes(frame[-12:-6], "little")
        if ticks <= (self._latest.get(stream) or self.next_timestamp() - _NEW_STREAM_TICKS):
            return "replayed, or from a clock that is over a minute behind"
        self._latest[stream], self._ticks = ticks, max(self._ticks, ticks)
        return None
