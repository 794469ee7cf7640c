"""Answers the MAVLink mission protocol at the vehicle's end, with PX4's quirks.

Clients upload, download and clear the mission, the fence and the rally points here, one transfer at
a time. PX4's faults are imitated on purpose, because a client has to cope with them. For example, a
transfer that times out ends without an acknowledgement, a duplicate item after a refusal is falsely
accepted, and an upload that equals the stored mission changes nothing.
"""

from collections.abc import Callable
from enum import Enum, auto

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, Send, mav, source
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.sim.geofence import Geofence
from aoi_planner.sim.navigator import Navigator
from aoi_planner.sim.rally_points import RallyPoints
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sim.stored_item import StoredItem, extend_crc, refusal, stored

_ASK_AGAIN_S = 0.25  # An item that has not come is requested again after this long.
_GIVE_UP_S = 5.0  # A transfer is dropped after this long without a message from the client.
_FENCE_ITEMS, _RALLY_ITEMS = 64, 32  # PX4 has room for this many.
_MISSION: int = mav.MAV_MISSION_TYPE_MISSION


class _State(Enum):
    """Says whether a transfer is running. The vehicle receives an upload and sends a download."""

    IDLE = auto()
    RECEIVING = auto()
    SENDING = auto()


class MissionServer:
    """Runs the transfers between the vehicle and its clients.

    `lists` holds the mission, the fence and the rally points, indexed by MAV_MISSION_TYPE.
    `on_stored` is called whenever a list has been replaced or cleared.
    """

    def __init__(
        self,
        send: Send,
        lists: tuple[Navigator, Geofence, RallyPoints],
        settings: SimSettings,
        on_stored: Callable[[], None],
    ) -> None:
        self._send = send
        self._lists = lists
        self._navigator = lists[0]
        self._settings = settings
        self._main = settings.px4_version == "main"
        self._on_stored = on_stored
        self._state = _State.IDLE
        # The partner is the client of the running transfer, or else of the last one.
        self._partner = self._previous_partner = Address(0, 0)
        self._kind = self._seq = self._count = self._crc = 0
        self._incoming: list[StoredItem] = []
        self._flagged: int | None = None
        """The index of the uploaded item that is flagged as current, if there is one."""
        self._legacy_requests = not self._main
        """Whether items are requested with MISSION_REQUEST instead of MISSION_REQUEST_INT."""
        self._now_s = self._heard_s = self._asked_s = 0.0
        self._handlers = {
            "MISSION_COUNT": self._on_count,
            "MISSION_ITEM_INT": self._on_item,
            "MISSION_ACK": self._on_ack,
            "MISSION_REQUEST_LIST": self._on_request_list,
            "MISSION_REQUEST_INT": self._on_request,
            "MISSION_REQUEST": self._on_request,
            "MISSION_CLEAR_ALL": self._on_clear,
            "MISSION_SET_CURRENT": self._on_set_current,
        }

    def receive(self, message: Message, now_s: float) -> None:
        """Handle the message if it belongs to the mission protocol."""
        self._now_s = now_s
        if handler := self._handlers.get(message.get_type()):
            if getattr(message, "mission_type", 0) < len(self._lists):
                handler(message)
            else:
                self._on_other_list(message)

    def tick(self, now_s: float) -> None:
        """Request a missing item again, or drop a transfer whose client has fallen silent."""
        self._now_s = now_s
        if now_s - self._heard_s > _GIVE_UP_S:
            self._state = _State.IDLE  # PX4 sends no acknowledgement when it gives up.
        if self._state is _State.RECEIVING and now_s - self._asked_s > _ASK_AGAIN_S:
            self._ask()

    def on_jump(self, seq: int) -> None:
        """Send the DO_JUMP item to the last client unasked, as PX4 does at each jump."""
        if self._state is _State.IDLE:
            self._send(self._navigator.items[seq].message(self._partner, seq, False))

    def _open(self, message: Message) -> None:
        if source(message) != self._partner:
            self._partner, self._previous_partner = source(message), self._partner
        self._kind, self._heard_s = message.mission_type, self._now_s

    def _refuses_second_client(self, message: Message) -> bool:
        """Send an error to a client that interrupts another's transfer, and return whether we did.

        Only PX4 main does this. Earlier versions take a second client's messages for the first's.
        """
        if self._main and self._state is not _State.IDLE and source(message) != self._partner:
            code = mav.MAV_MISSION_ERROR
            self._send(mav.MAVLink_mission_ack_message(*source(message), code, self._kind))
            return True
        return False

    def _on_count(self, message: Message) -> None:
        if self._refuses_second_client(message):
            return
        if self._state is _State.IDLE:
            self._open(message)
            self._crc = 0
            if message.count > (self._settings.capacity, _FENCE_ITEMS, _RALLY_ITEMS)[self._kind]:
                self._ack(mav.MAV_MISSION_NO_SPACE)
                return
            if message.count == 0:
                self._on_clear(message)
                return
            self._state, self._seq, self._count = _State.RECEIVING, 0, message.count
            self._incoming, self._flagged = [], None
        if self._state is _State.RECEIVING:
            self._heard_s = self._now_s
        if self._state is _State.RECEIVING and self._seq == 0:
            self._ask()  # A repeated count does not replace the first.
        else:
            self._ack(mav.MAV_MISSION_ERROR)

    def _on_item(self, item: Message) -> None:
        if self._refuses_second_client(item):
            return
        self._legacy_requests = False
        if item.mission_type != self._kind:
            self._ack(mav.MAV_MISSION_ERROR)
        elif self._state is _State.IDLE and item.seq + 1 == self._seq:
            # A repeat of the last item taken is acknowledged again. PX4 falsely does so even
            # when it has refused the item after that one.
            self._ack(mav.MAV_MISSION_ACCEPTED, self._crc)
        elif self._state is not _State.RECEIVING:
            self._ack(mav.MAV_MISSION_ERROR)
        else:
            self._heard_s = self._now_s
            if item.seq == self._seq:
                self._take(item)

    def _take(self, item: Message) -> None:
        """Take or refuse the expected item. After the last one, store the list if it is new."""
        if (code := refusal(item)) is not None:
            self._state = _State.IDLE
            self._ack(code)
            return
        self._incoming.append(stored(item))
        self._crc = extend_crc(self._crc, item)
        self._flagged = item.seq if item.current else self._flagged
        self._seq += 1
        if self._seq < self._count:
            self._ask()
            return
        self._state = _State.IDLE
        self._ack(mav.MAV_MISSION_ACCEPTED, self._crc)
        # PX4 1.14 counts the uploads of a fence, and so loads even the same one again.
        is_counted = self._kind != _MISSION and self._settings.px4_version == "1.14"
        if is_counted or self._crc != self._lists[self._kind].mission_id:
            self._lists[self._kind].load(self._incoming, self._crc, self._flagged)
            self._on_stored()
            if not self._main and self._kind == _MISSION and self._previous_partner.system:
                # Before main, PX4 sends the new count unasked to a client on another link.
                self._send_count(self._previous_partner)

    def _on_ack(self, ack: Message) -> None:
        if source(ack) != self._partner:
            return
        if self._state is _State.SENDING:
            if ack.mission_type == self._kind:
                self._state = _State.IDLE
        elif ack.type == mav.MAV_MISSION_OPERATION_CANCELLED:
            self._state = _State.IDLE
        elif self._state is _State.RECEIVING and ack.type == mav.MAV_MISSION_UNSUPPORTED:
            self._legacy_requests = not self._legacy_requests  # MAVSDK turns legacy ones down.
            self._ask()

    def _on_request_list(self, message: Message) -> None:
        if self._state is _State.SENDING and self._seq == len(self._lists[self._kind].items):
            self._state = _State.IDLE
        again = self._state is _State.SENDING and message.mission_type == self._kind
        if again or self._state is _State.IDLE:
            self._open(message)
            self._state, self._seq = _State.SENDING, 0
            self._send_count(self._partner)

    def _on_request(self, request: Message) -> None:
        self._legacy_requests = request.get_type() == "MISSION_REQUEST"
        ours = source(request) == self._partner and request.mission_type == self._kind
        if self._state is not _State.SENDING or not ours:
            return
        self._heard_s = self._now_s
        seq, items = request.seq, self._lists[self._kind].items
        if seq in (self._seq - 1, self._seq) and seq < len(items):
            self._seq = seq + 1
            current = self._kind == _MISSION and seq == self._navigator.seq
            self._send(items[seq].message(self._partner, seq, current, self._kind))
        else:
            self._state = _State.IDLE
            self._ack(mav.MAV_MISSION_ERROR)

    def _on_clear(self, message: Message) -> None:
        if self._state is _State.IDLE:
            self._open(message)
            self._ack(mav.MAV_MISSION_ACCEPTED)
            self._lists[self._kind].load([], 0, 0)
            self._on_stored()

    def _on_set_current(self, message: Message) -> None:
        if self._state is _State.IDLE and message.seq < len(self._navigator.items):
            self._navigator.go_to(message.seq)

    def _on_other_list(self, message: Message) -> None:
        """Answer for a list that is not simulated, as if it were empty and had no room."""
        kind, sender = message.get_type(), source(message)
        if kind == "MISSION_REQUEST_LIST":
            self._send(mav.MAVLink_mission_count_message(*sender, 0, message.mission_type))
        elif kind in ("MISSION_COUNT", "MISSION_CLEAR_ALL"):
            writes = kind == "MISSION_COUNT" and message.count
            code = mav.MAV_MISSION_NO_SPACE if writes else mav.MAV_MISSION_ACCEPTED
            self._send(mav.MAVLink_mission_ack_message(*sender, code, message.mission_type))

    def _ask(self) -> None:
        self._asked_s = self._now_s
        legacy, integer = (
            mav.MAVLink_mission_request_message,
            mav.MAVLink_mission_request_int_message,
        )
        self._send(
            (legacy if self._legacy_requests else integer)(*self._partner, self._seq, self._kind)
        )

    def _send_count(self, client: Address) -> None:
        held = self._lists[self._kind]
        fields = len(held.items), self._kind, self._reported_id(held.mission_id)
        self._send(extensions.MAVLink_mission_count_message(*client, *fields))

    def _ack(self, code: int, mission_id: int = 0) -> None:
        fields = code, self._kind, self._reported_id(mission_id)
        self._send(extensions.MAVLink_mission_ack_message(*self._partner, *fields))

    def _reported_id(self, mission_id: int) -> int:
        """Return the id to send. PX4 1.14 has none, and a field that is not sent reads as 0."""
        return 0 if self._settings.px4_version == "1.14" else mission_id
