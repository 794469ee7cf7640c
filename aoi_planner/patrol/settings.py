"""The settings of planning and replanning."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.setting import Settings, setting
from aoi_planner.routing.solve import ALGORITHMS

MAX_VEHICLES = 50


@dataclass(frozen=True)
class FlightSettings(Settings):
    """How a plan is flown. These travel in the plan document."""

    speed_mps: float = setting(
        10.0,
        "Cruise speed. PX4 caps it at MPC_XY_VEL_MAX, 12 m/s unless raised",
        limits=(0.5, 50),
        flag="--speed M/S",
    )
    altitude_m: float = setting(
        30.0,
        "Height above home. The drone does not follow the terrain",
        limits=(3, 1000),
        flag="--altitude M",
    )
    acceptance_radius_m: float = setting(
        2.0,
        "How near a stop the drone must come",
        limits=(0.5, 100),
        flag="--acceptance-radius M",
    )
    flight_model: str = setting(
        "multicopter",
        "How flight times are predicted",
        choices=("multicopter", "constant-speed"),
        flag="--flight-model NAME",
    )
    acceleration_mps2: float = setting(
        3.0, "The drone's MPC_ACC_HOR", limits=(0.1, 30), flag="--acceleration M/S2"
    )
    jerk_mps3: float = setting(
        4.0, "The drone's MPC_JERK_AUTO", limits=(0.1, 100), flag="--jerk M/S3"
    )
    margin_m: float = setting(
        10.0, "How far the drone keeps from the edge of a zone", limits=(0, 1000), flag="--margin M"
    )
    endurance_s: float = setting(
        0.0,
        "The usable flight time of one battery: 0 never lands",
        limits=(0, 1e6),
        flag="--endurance S",
    )
    swap_time_s: float = setting(
        60.0, "The time on the ground for a battery swap", limits=(0, 1e6), flag="--swap-time S"
    )
    climb_mps: float = setting(
        1.5, "The mean rate of a takeoff", limits=(0.1, 20), flag="--climb-rate M/S"
    )
    descent_mps: float = setting(
        1.0, "The mean rate of a landing", limits=(0.1, 20), flag="--descent-rate M/S"
    )


@dataclass(frozen=True)
class RangeSettings(Settings):
    """The limits that the planner and the bridge both keep to."""

    operating_radius_m: float = setting(
        25_000.0,
        "No position farther out than this is flown to",
        limits=(1, 20_100_000),
        flag="--operating-radius M",
    )
    max_items: int = setting(
        500,
        "The most mission items that a vehicle holds, which PX4 does not tell",
        limits=(6, 65_534),
        flag="--max-items N",
    )


@dataclass(frozen=True)
class PlanSettings(RangeSettings, FlightSettings):
    algorithm: str = setting(
        "auto", "The routing algorithm", choices=ALGORITHMS, flag="--algorithm NAME"
    )
    max_loops: int = setting(
        0,
        "The most loops in a cycle: 1 forbids drop-offs, 0 sets no limit",
        limits=(0, 10_000),
        flag="--max-loops N",
    )
    time_limit_s: float = setting(
        0.0,
        "Time for the route search: 0 lets it end by itself",
        limits=(0, 86_400),
        flag="--time-limit S",
    )
    seed: int = setting(0, "Seeds the route search", limits=(0, 2**32 - 1), flag="--seed N")
    hold_s: float = setting(
        1.0,
        "Time over each stop that has no hold of its own, the server included",
        limits=(0, 3600),
        flag="--hold S",
    )
    skip_unreachable: bool = setting(
        False, "Plan for the rest if some devices cannot be served", flag="--skip-unreachable"
    )
    vehicles: int = setting(
        1, "The drones that share the site", limits=(1, MAX_VEHICLES), flag="--vehicles N"
    )
    target_mai_s: float = setting(
        0.0,
        "Use the fewest drones that give this MAI, up to --vehicles if given: 0 is off",
        limits=(0, 1e9),
        flag="--target-mai S",
    )
    layer_m: float = setting(
        10.0, "Each drone flies this much above the one before", limits=(2, 100), flag="--layer M"
    )
    pad_spacing_m: float = setting(
        25.0,
        "Between the drones' own points at the server",
        limits=(5, 500),
        flag="--pad-spacing M",
    )

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> "PlanSettings":
        """With a target, the drones are limited only if `values` says so."""
        return cls(**{"vehicles": MAX_VEHICLES if values.get("target_mai_s") else 1, **values})

    @cached_property
    def flight(self) -> FlightSettings:
        return FlightSettings(
            **{name: getattr(self, name) for name in FlightSettings.definitions()}
        )


@dataclass(frozen=True)
class ReplanSettings(Settings):
    move_threshold_m: float = setting(
        10.0, "A device has moved once it is this far from its planned position", limits=(0, 10_000)
    )
    debounce_s: float = setting(
        0.5, "Replan once the devices have been still for this long", limits=(0, 3600)
    )
    max_replan_delay_s: float = setting(
        5.0, "Replan this long after a change, even if changes keep coming", limits=(0, 3600)
    )
    vehicle_timeout_s: float = setting(
        10.0,
        "The others take a drone's devices once it is silent or taken over for this long",
        limits=(0.5, 86_400),
    )


def vehicle_names(given: object) -> list[str]:
    """From a list of names, from names parted by commas, or from a number."""
    names = [
        str(name).strip()
        for name in (given if isinstance(given, list | tuple) else str(given or 1).split(","))
    ]
    if len(names) == 1 and names[0].isdecimal():
        names = [f"uav{k + 1}" for k in range(min(int(names[0]), MAX_VEHICLES + 1))]
    legal = all(re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) for name in names)
    if not (legal and 1 <= len(set(names)) == len(names) <= MAX_VEHICLES):
        raise InputError(
            f"vehicles must be 1 to {MAX_VEHICLES} different names of letters, digits and _, "
            f"such as uav1, not {given!r}"
        )
    return names
