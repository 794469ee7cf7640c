"""Finds our autopilot among the radios, cameras and ground stations on a link.

An autopilot is chosen only if it is the only one heard, or the only one with the target system id,
and if it is a multicopter's of a kind that we support. We never guess between several, because that
could fly the wrong vehicle.

A component that is no autopilot should say so in its heartbeat, but many cameras, gimbals and
scripts name the generic autopilot, or copy the vehicle's. So a sender's type and its component id
count too.
"""

from collections import Counter
from collections.abc import Mapping

from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import Message, enum_name, mav, source

_GONE_S = 30.0  # A sender that has been silent for this long is forgotten.
_MULTICOPTERS = (
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DECAROTOR,
    mav.MAV_TYPE_DODECAROTOR,
)
# The values of MAV_TYPE that name a part of a vehicle or equipment on the ground. They are numbers
# because older releases of pymavlink lack some of the names.
_NO_VEHICLES = (
    *(5, 6, 18),  # Antenna tracker, ground station, onboard controller.
    *(26, 27, 30, 31, 32, 33, 34),  # Gimbal, ADS-B, camera, charger, FLARM, servo, remote id.
    *(36, 37, 38, 39, 40, 41, 42),  # Battery, parachute, log, display, IMU, GPS, winch.
    *(44, 48),  # Illuminator, gripper.
)
_GENERIC_AUTOPILOTS = (
    mav.MAV_AUTOPILOT_GENERIC,
    mav.MAV_AUTOPILOT_GENERIC_WAYPOINTS_ONLY,
    mav.MAV_AUTOPILOT_GENERIC_WAYPOINTS_AND_SIMPLE_NAVIGATION_ONLY,
    mav.MAV_AUTOPILOT_GENERIC_MISSION_FULL,
)
_FIRST_PERIPHERAL_ID = 25  # MAVLink gives the component ids from here on to other equipment.


class Discovery:
    """Collects the heartbeats on a link until they show which autopilot is ours."""

    def __init__(self, target_system: int, supported: Mapping[int, str]) -> None:
        """`supported` has the name of each autopilot that we can fly, by its MAV_AUTOPILOT."""
        self._supported = supported
        self._target_system = target_system
        self._latest: dict[Address, Message] = {}
        self._counts: Counter[Address] = Counter()
        self._heard_s: dict[Address, float] = {}

    def hear(self, heartbeat: Message, now_s: float) -> Address | None:
        """Take a heartbeat, and return its sender if that is our autopilot, or else None.

        An autopilot is chosen from its second heartbeat on, when any other has been heard too.
        """
        sender = source(heartbeat)
        self._heard_s[sender] = now_s
        for gone in [other for other in self._latest if now_s - self._heard_s[other] > _GONE_S]:
            del self._latest[gone], self._counts[gone], self._heard_s[gone]
        self._latest[sender] = heartbeat
        self._counts[sender] += 1
        suitable = self._autopilots() == [sender] and self._objection(heartbeat) is None
        return sender if suitable and self._counts[sender] > 1 else None

    def explain(self) -> str:
        """Return why no autopilot has been chosen yet."""
        autopilots = self._autopilots()
        if len(autopilots) > 1:
            heard = ", ".join(map(str, autopilots))
            systems = {sender.system for sender in autopilots}
            remedy = "name the target system" if len(systems) > 1 else "give each its own system id"
            return f"several autopilots are on the link ({heard}); {remedy}"
        if autopilots:
            return self._objection(self._latest[autopilots[0]]) or "waiting for a second heartbeat"
        if not self._latest:
            return "no heartbeat heard"
        wanted = f" with system id {self._target_system}" if self._target_system else ""
        heard = ", ".join(
            f"{sender} ({enum_name('MAV_TYPE', heartbeat.type)})"
            for sender, heartbeat in self._latest.items()
        )
        return f"no autopilot{wanted}; heard {heard}"

    def _autopilots(self) -> list[Address]:
        """Return the senders that count as autopilots, of the target system if there is one."""
        claiming = [
            sender
            for sender, heartbeat in self._latest.items()
            if _claims_to_fly(sender, heartbeat) and self._target_system in (0, sender.system)
        ]
        found = {sender.system for sender in claiming if sender.component < _FIRST_PERIPHERAL_ID}
        return [
            sender
            for sender in claiming
            if sender.component < _FIRST_PERIPHERAL_ID or sender.system not in found
        ]

    def _objection(self, heartbeat: Message) -> str | None:
        """Return why we cannot fly the sender of this heartbeat, or None if we can."""
        if heartbeat.autopilot not in self._supported:
            names = " or ".join(self._supported.values())
            return (
                f"only {names} is supported, not {enum_name('MAV_AUTOPILOT', heartbeat.autopilot)}"
            )
        if heartbeat.type not in _MULTICOPTERS:
            return f"only multicopters are supported, not {enum_name('MAV_TYPE', heartbeat.type)}"
        return None


def _claims_to_fly(sender: Address, heartbeat: Message) -> bool:
    """Return whether this heartbeat, taken alone, is that of a vehicle's autopilot."""
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_INVALID or heartbeat.type in _NO_VEHICLES:
        return False
    is_generic = heartbeat.autopilot in _GENERIC_AUTOPILOTS
    return not is_generic or sender.component == mav.MAV_COMP_ID_AUTOPILOT1
