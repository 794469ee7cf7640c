"""Finding our autopilot among the radios, cameras and ground stations on a link."""

from collections import Counter

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.wire import Message, enum_name, mav, source

_GONE_S = 30.0
_MULTICOPTERS = (
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DECAROTOR,
    mav.MAV_TYPE_DODECAROTOR,
)


class Discovery:
    def __init__(self, target_system: int) -> None:
        self._target_system = target_system
        self._latest: dict[Address, Message] = {}
        self._counts: Counter[Address] = Counter()
        self._heard_s: dict[Address, float] = {}

    def hear(self, heartbeat: Message, now_s: float) -> Address | None:
        """Our autopilot, from its second heartbeat on: by then any other has been heard too."""
        sender = source(heartbeat)
        self._heard_s[sender] = now_s
        for gone in [other for other in self._latest if now_s - self._heard_s[other] > _GONE_S]:
            del self._latest[gone], self._counts[gone], self._heard_s[gone]
        self._latest[sender] = heartbeat
        self._counts[sender] += 1
        suitable = self._autopilots() == [sender] and _unsuitable(heartbeat) is None
        return sender if suitable and self._counts[sender] > 1 else None

    def explain(self) -> str:
        """Why there is no autopilot yet."""
        autopilots = self._autopilots()
        if len(autopilots) > 1:
            heard = ", ".join(map(str, autopilots))
            return f"several autopilots are on the link ({heard}); name the target system"
        if autopilots:
            return _unsuitable(self._latest[autopilots[0]]) or "waiting for a second heartbeat"
        if not self._latest:
            return "no heartbeat heard"
        wanted = f" with system id {self._target_system}" if self._target_system else ""
        heard = ", ".join(
            f"{sender} ({enum_name('MAV_TYPE', heartbeat.type)})"
            for sender, heartbeat in self._latest.items()
        )
        return f"no autopilot{wanted}; heard {heard}"

    def _autopilots(self) -> list[Address]:
        return [
            sender
            for sender, heartbeat in self._latest.items()
            if heartbeat.autopilot != mav.MAV_AUTOPILOT_INVALID
            and heartbeat.type != mav.MAV_TYPE_GCS
            and self._target_system in (0, sender.system)
        ]


def _unsuitable(heartbeat: Message) -> str | None:
    if heartbeat.autopilot != mav.MAV_AUTOPILOT_PX4:
        return f"only PX4 is supported, not {enum_name('MAV_AUTOPILOT', heartbeat.autopilot)}"
    if heartbeat.type not in _MULTICOPTERS:
        return f"only multicopters are supported, not {enum_name('MAV_TYPE', heartbeat.type)}"
    return None
