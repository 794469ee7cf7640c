"""Holds the few PX4 parameters of the simulated vehicle, and lets clients read and set them."""

import struct

from aoi_planner.mavlink.dialect import Message, Send, mav
from aoi_planner.sim.settings import SimSettings


class Parameters:
    """Answers the MAVLink parameter protocol. An `int` in `values` is an INT32 parameter."""

    def __init__(self, send: Send, settings: SimSettings) -> None:
        self._send = send
        self.values: dict[str, float] = {
            "BAT_AVRG_CURRENT": 15.0,  # `Battery` says how the time remaining depends on it.
            "BAT_CRIT_THR": 0.07,  # Below this share of its charge, the battery failsafe acts.
            # These two have no effect here.
            "COM_FLT_TIME_MAX": -1,
            "COM_FLTT_LOW_ACT": 0 if settings.px4_version == "main" else 3,
            # Here, any action but 0 turns the battery failsafe on.
            "COM_LOW_BAT_ACT": 3 if settings.px4_version == "main" else 2,
            "COM_RCL_EXCEPT": 0,  # It has no effect here, because there is no remote control.
            "GF_ACTION": 2,  # A breach of the fence: 2 holds, 3 returns, 4 terminates, 5 lands.
            # A mission must stay within this distance and height from home. 0 sets no limit.
            "GF_MAX_HOR_DIST": settings.fence_radius_m,
            "GF_MAX_VER_DIST": 0.0,
            # This is how far away the first point of a mission may be, in metres.
            "MIS_DIST_1WP": 10_000.0 if settings.px4_version == "main" else 900.0,
            "MIS_TKO_LAND_REQ": 0,  # With 2, a mission must have a landing.
            "MPC_XY_CRUISE": 5.0,  # This is the speed of a return.
            "MPC_XY_VEL_MAX": settings.top_speed_mps,
            "NAV_DLL_ACT": 0,  # Any action but 0 turns on the failsafe for a lost ground station.
            "NAV_RCL_ACT": 2,  # It has no effect here, because there is no remote control.
            # `return_flight.py` says how these three set the height of a return.
            "RTL_CONE_ANG": 45,
            "RTL_MIN_DIST": 10.0,
            "RTL_RETURN_ALT": float(settings.return_altitude_m),
            "RTL_TYPE": 0,  # `RallyPoints` says where each type of return lands.
            # The battery empties in this many seconds. With 0 it stays full.
            "SIM_BAT_DRAIN": settings.battery_s,
            "SIM_BAT_MIN_PCT": 0.0,
        }

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def receive(self, message: Message) -> None:
        """Answer a request to list, read or set parameters.

        As on PX4, an integer is not converted to a float. Its four bytes travel in the float field.
        """
        kind = message.get_type()
        if kind == "PARAM_REQUEST_LIST":
            for name in self.values:
                self._send_value(name)
        elif kind in ("PARAM_REQUEST_READ", "PARAM_SET") and message.param_id in self.values:
            name = message.param_id
            if kind == "PARAM_SET":
                whole = struct.unpack("<i", struct.pack("<f", message.param_value))[0]
                self.values[name] = whole if self._is_integer(name) else message.param_value
            self._send_value(name)

    def _is_integer(self, name: str) -> bool:
        return isinstance(self.values[name], int)

    def _send_value(self, name: str) -> None:
        value, kind = self.values[name], mav.MAV_PARAM_TYPE_REAL32
        if self._is_integer(name):
            value, kind = struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        place = len(self.values), list(self.values).index(name)
        self._send(mav.MAVLink_param_value_message(name.encode(), value, kind, *place))
