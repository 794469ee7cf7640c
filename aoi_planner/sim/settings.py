"""Defines the settings of the simulated vehicle."""

import math
from dataclasses import dataclass

from aoi_planner.core.settings import Settings, setting

_ZURICH_M = 488.0  # The simulators of PX4 stand this high by default.


@dataclass(frozen=True)
class SimSettings(Settings):
    """Holds the speed-up of the simulation, the vehicle's limits, and which PX4 it imitates."""

    speedup: float = setting(
        1.0, "Simulated seconds per real second", limits=(0.01, 1e6), flag="--speedup X"
    )
    system_id: int = setting(1, "The MAVLink system id", limits=(1, 255), flag="--system-id ID")
    top_speed_mps: float = setting(
        12.0, "The speed cap, PX4's MPC_XY_VEL_MAX", limits=(0.5, 100), flag="--top-speed M/S"
    )
    capacity: int = setting(
        500, "The most items in a mission", limits=(1, 65_534), flag="--capacity N"
    )
    fence_radius_m: float = setting(
        0.0,
        "Reject missions that go farther from home, as PX4's GF_MAX_HOR_DIST: 0 is off",
        limits=(0, 1e7),
        flag="--fence-radius M",
    )
    return_altitude_m: float = setting(
        30.0, "PX4's RTL_RETURN_ALT", limits=(0, 20_000), flag="--return-altitude M"
    )
    elevation_m: float = setting(
        math.nan,
        "How high it stands above the sea; by default that of the terrain, or else 488",
        limits=(-500, 9000),
        flag="--elevation M",
    )
    battery_s: float = setting(
        0.0,
        "The flight time that empties its battery: 0 never does",
        limits=(0, 1e7),
        flag="--battery S",
    )
    current_a: float = setting(
        0.0,
        "The current in flight, with which it reports the battery's time remaining: 0 reports none",
        limits=(0, 1000),
        flag="--current A",
    )
    px4_version: str = setting(
        "1.15", "Whose quirks it shows", choices=("1.14", "1.15", "main"), flag="--px4-version NAME"
    )
    signing_key_file: str = setting(
        "", "Sign with the key in this file, and ignore what is not", flag="--signing-key FILE"
    )

    @property
    def ground_amsl_m(self) -> float:
        """How far the ground on which it begins lies above mean sea level."""
        return _ZURICH_M if math.isnan(self.elevation_m) else self.elevation_m
