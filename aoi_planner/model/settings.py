"""Defines the settings that the planner and the bridge share."""

from dataclasses import dataclass

from aoi_planner.core.settings import Settings, setting


@dataclass(frozen=True)
class FlightSettings(Settings):
    """Says how a plan is flown. These settings are part of the plan document."""

    speed_mps: float = setting(
        10.0,
        "Cruise speed. PX4 caps it at MPC_XY_VEL_MAX, 12 m/s unless raised",
        limits=(0.5, 50),
        flag="--speed M/S",
    )
    altitude_m: float = setting(
        30.0,
        "Height above home or, with terrain, the least height above the ground",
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
    ceiling_m: float = setting(
        120.0,
        "With terrain, the most height above the ground",
        limits=(10, 10_000),
        flag="--ceiling M",
        is_addition=True,
    )
    max_climb_mps: float = setting(
        3.0,
        "The drone's MPC_Z_V_AUTO_UP, at which it climbs along a slope",
        limits=(0.1, 20),
        flag="--max-climb M/S",
        is_addition=True,
    )
    max_descent_mps: float = setting(
        1.5,
        "The drone's MPC_Z_V_AUTO_DN, at which it descends along a slope",
        limits=(0.1, 20),
        flag="--max-descent M/S",
        is_addition=True,
    )
    flies_through_slopes: bool = setting(
        False,
        "Has no effect, because every mission brakes at each waypoint",
        flag="--flies-through-slopes",
        is_addition=True,
    )


@dataclass(frozen=True)
class LimitSettings(Settings):
    """Holds the limits that the planner and the bridge both keep to."""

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
class ExchangeSettings(Settings):
    """Says when data counts as moved. The bridge acts on it, and the planner allows for it."""

    exchange: str = setting(
        "assumed",
        "Whether data is assumed to move within range, or the payload confirms each exchange",
        choices=("assumed", "confirmed"),
        flag="--exchange NAME",
        is_addition=True,
    )
    exchange_timeout_s: float = setting(
        10.0,
        "With confirmed exchanges, the longest wait for an answer at a waypoint",
        limits=(0, 3600),
        flag="--exchange-timeout S",
        is_addition=True,
    )

    @property
    def is_confirmed(self) -> bool:
        return self.exchange == "confirmed"

    @property
    def wait_s(self) -> float:
        """The time that the vehicle may spend at each waypoint, if its hold is shorter."""
        return self.exchange_timeout_s if self.is_confirmed else 0.0
