"""The few PX4 parameters that the simulated vehicle has."""

import struct

from aoi_planner.mavlink.wire import Message, Send, mav
from aoi_planner.sim.settings import SimSettings


class Parameters:
    def __init__(self, send: Send, settings: SimSettings) -> None:
        self._send = send
        self.values: dict[str, float] = {
            "COM_LOW_BAT_ACT": 3 if settings.px4_version == "main" else 2,
            "GF_MAX_HOR_DIST": settings.fence_radius_m,
            "GF_MAX_VER_DIST": 0.0,
            "MIS_DIST_1WP": 10_000.0 if settings.px4_version == "main" else 900.0,
            "MIS_TKO_LAND_REQ": 0,
            "MPC_XY_VEL_MAX": settings.top_speed_mps,
            "NAV_DLL_ACT": 0,
            "SIM_BAT_DRAIN": settings.battery_s,
            "SIM_BAT_MIN_PCT": 0.0,
        }

    def __getitem__(self, name: str) -> float:
        return self.values[name]

    def receive(self, message: Message) -> None:
        """A whole number travels as its bytes, in the place of a float."""
        kind = message.get_type()
        if kind == "PARAM_REQUEST_LIST":
            for name in self.values:
                self._tell(name)
        elif kind in ("PARAM_REQUEST_READ", "PARAM_SET") and message.param_id in self.values:
            name = message.param_id
            if kind == "PARAM_SET":
                whole = struct.unpack("<i", struct.pack("<f", message.param_value))[0]
                self.values[name] = whole if self._is_whole(name) else message.param_value
            self._tell(name)

    def _is_whole(self, name: str) -> bool:
        return isinstance(self.values[name], int)

    def _tell(self, name: str) -> None:
        value, kind = self.values[name], mav.MAV_PARAM_TYPE_REAL32
        if self._is_whole(name):
            value, kind = struct.unpack("<f", struct.pack("<i", value))[0], mav.MAV_PARAM_TYPE_INT32
        place = len(self.values), list(self.values).index(name)
        self._send(mav.MAVLink_param_value_message(name.encode(), value, kind, *place))
