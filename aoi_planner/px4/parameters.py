"""Names the PX4 parameters that limit a mission, and says what their values mean."""

from collections.abc import Mapping

from aoi_planner.flight.limits.vehicle_limits import Limit, ReturnRule, VehicleLimits

LIMIT_PARAMETERS = (
    "MPC_XY_VEL_MAX",
    "GF_MAX_HOR_DIST",
    "GF_MAX_VER_DIST",
    "COM_LOW_BAT_ACT",
    "MPC_XY_CRUISE",
    "RTL_RETURN_ALT",
    "RTL_MIN_DIST",
    "RTL_CONE_ANG",
    "GF_ACTION",
)
FENCE_TERMINATES = 4
"""With this value of GF_ACTION, a breach of the fence stops the motors."""


def limits_of(values: Mapping[str, float]) -> VehicleLimits:
    """Return the limits that these values set. A value of 0 switches a limit off."""

    def limit(name: str) -> Limit | None:
        return Limit(values[name], name) if values.get(name, 0.0) > 0 else None

    only_warns = values.get("COM_LOW_BAT_ACT") == 0
    cruise = limit("MPC_XY_CRUISE")
    terminates = values.get("GF_ACTION") == FENCE_TERMINATES
    return VehicleLimits(
        top_speed_mps=limit("MPC_XY_VEL_MAX"),
        max_distance_m=limit("GF_MAX_HOR_DIST"),
        max_height_m=limit("GF_MAX_VER_DIST"),
        returns=ReturnRule(
            cruise.value if cruise else ReturnRule.speed_mps,
            values.get("RTL_RETURN_ALT"),
            "RTL_RETURN_ALT",
            values.get("RTL_MIN_DIST", ReturnRule.near_m),
            values.get("RTL_CONE_ANG", ReturnRule.cone_deg),
        ),
        fence_terminates=f"GF_ACTION is {FENCE_TERMINATES}" if terminates else "",
        battery_failsafe_off="COM_LOW_BAT_ACT is 0" if only_warns else "",
    )
