"""MAVLink 2 signing: the key, and the check of a frame."""

import hashlib
import hmac
import re
import time
from pathlib import Path

from aoi_planner.mavlink.framing import SIGNATURE_BYTES, is_signed
from aoi_planner.patrol.errors import InputError

_KEY_BYTES = 32
_LONGEST_FILE = 1024
_EPOCH_S = 1_420_070_400  # 2015 began.
_TICKS_PER_S = 100_000
_NEW_STREAM_TICKS = 60 * _TICKS_PER_S


def read_key(name: str) -> bytes | None:
    """64 hex digits or 32 raw bytes are the key. Other text is a passphrase, and is hashed."""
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
    """pymavlink's check notes a frame's time before it looks at the signature, so that one forged
    frame would shut out the real sender. This one does not."""

    def __init__(self, key: bytes) -> None:
        self.key = key
        self._ticks = 0
        self._latest: dict[bytes, int] = {}

    def next_timestamp(self) -> int:
        self._ticks = max(self._ticks + 1, int((time.time() - _EPOCH_S) * _TICKS_PER_S))
        return self._ticks

    def objection(self, frame: bytes) -> str | None:
        """Why the frame must be ignored."""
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
