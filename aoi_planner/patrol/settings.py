"""The settings of planning and replanning."""

from dataclasses import dataclass

from aoi_planner.patrol.setting import Settings, setting
from aoi_planner.routing.solve import ALGORITHMS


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


@dataclass(frozen=True)
class RangeSettings(Settings):
    operating_radius_m: float = setting(
        25_000.0,
        "No position farther out than this is flown to",
        limits=(1, 20_100_000),
        flag="--operating-radius M",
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
        "Time spent over each stop, the server included",
        limits=(0, 3600),
        flag="--hold S",
    )
    flight_model: str = setting(
        "multicopter",
        "How flight times are predicted",
        choices=("multicopter", "constant-speed"),
        flag="--flight-model NAME",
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
