"""Messages of a PX4 at address 1/1, as they arrive over the wire, for tests of single classes."""

from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.channel import Channel
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.extensions import extensions
from aoi_planner.mavlink.telemetry import Telemetry
from aoi_planner.px4.modes import decode_mode
from support.bench import over_the_wire
from support.sites import at

AUTOPILOT = Address(1, 1)
MODES = {
    "Position": 0x00030000,
    "Hold": 0x03040000,
    "Mission": 0x04040000,
    "Return": 0x05040000,
    "Land": 0x06040000,
}


def heard(message, sender=AUTOPILOT):
    return over_the_wire(message, sender)


def heartbeat(mode="Hold", armed=False, failsafe=False):
    status = mav.MAV_STATE_ACTIVE if armed else mav.MAV_STATE_STANDBY
    return heard(
        mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_PX4,
            mav.MAV_MODE_FLAG_SAFETY_ARMED if armed else 0,
            MODES[mode],
            mav.MAV_STATE_CRITICAL if failsafe else status,
            3,
        )
    )


def position(boot_s, east_m=0.0, north_m=0.0, height_m=0.0):
    place, height_mm = at(east_m, north_m), round(height_m * 1e3)
    lat, lon = round(place.lat * 1e7), round(place.lon * 1e7)
    return heard(
        mav.MAVLink_global_position_int_message(
            round(boot_s * 1e3), lat, lon, height_mm, height_mm, 0, 0, 0, 0
        )
    )


def home_position(east_m=0.0, north_m=0.0):
    place = at(east_m, north_m)
    lat, lon = round(place.lat * 1e7), round(place.lon * 1e7)
    return heard(mav.MAVLink_home_position_message(lat, lon, 0, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0))


def battery_status(level_pct, remaining_s=0, battery=0, cells_mv=(), current_ca=-1):
    cells = [*cells_mv, *[65_535] * (10 - len(cells_mv))]
    return heard(
        mav.MAVLink_battery_status_message(
            battery, 0, 0, 0, cells, current_ca, -1, -1, level_pct, remaining_s
        )
    )


def mission_current(seq, total, mission_id=0, fence_id=0):
    return heard(extensions.MAVLink_mission_current_message(seq, total, 0, 0, mission_id, fence_id))


def command_ack(command, result=mav.MAV_RESULT_ACCEPTED):
    return heard(mav.MAVLink_command_ack_message(command, result))


def telemetry_of(*messages):
    """Returns the telemetry of a vehicle that has sent these messages at time 0."""
    telemetry = Telemetry(decode_mode, 0.0)
    for message in messages:
        telemetry.receive(message, 0.0)
    return telemetry


def recording_channel(**settings):
    """Returns a channel to the autopilot, and the list of all that is sent through it."""
    sent = []
    return Channel(sent.append, AUTOPILOT, VehicleSettings(**settings)), sent
