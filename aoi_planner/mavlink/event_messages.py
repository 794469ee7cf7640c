"""The messages of MAVLink's event interface, which pymavlink has no definitions of."""

import struct
from typing import Any, ClassVar

from aoi_planner.mavlink.wire import Message, mav, payload


class _Defined(mav.MAVLink_message):
    message_id: ClassVar[int]
    name: ClassVar[str]
    crc_extra: ClassVar[int]
    layout: ClassVar[struct.Struct]
    fields: ClassVar[tuple[str, ...]]

    def __init__(self, *values: int) -> None:
        super().__init__(self.message_id, self.name)
        self._fieldnames = list(self.fields)
        self.__dict__.update(zip(self.fields, values, strict=True))

    @classmethod
    def unpack(cls, frame: bytes) -> Message:
        message = cls(*cls.layout.unpack(payload(frame, cls.layout.size)))
        message._msgbuf = bytearray(frame)
        return message

    def pack(self, protocol: Any) -> bytes:
        body = self.layout.pack(*(getattr(self, name) for name in self.fields))
        return bytes(self._pack(protocol, self.crc_extra, body))


class Event(_Defined):
    """The low four bits of `log_levels` are a MAV_SEVERITY. The arguments are left out."""

    message_id, name, crc_extra = 410, "EVENT", 160
    layout = struct.Struct("<IIH2xB")
    fields = ("event_id", "event_time_boot_ms", "sequence", "log_levels")


class CurrentEventSequence(_Defined):
    message_id, name, crc_extra = 411, "CURRENT_EVENT_SEQUENCE", 106
    layout = struct.Struct("<HB")
    fields = ("sequence", "flags")


class RequestEvent(_Defined):
    message_id, name, crc_extra = 412, "REQUEST_EVENT", 33
    layout = struct.Struct("<HHBB")
    fields = ("first_sequence", "last_sequence", "target_system", "target_component")


EVENT_MESSAGES = {kind.message_id: kind for kind in (Event, CurrentEventSequence, RequestEvent)}
