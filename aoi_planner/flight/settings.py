"""Defines the settings with which one vehicle is flown."""

from dataclasses import dataclass

from aoi_planner.core.settings import Settings, setting
from aoi_planner.mavlink.settings import LinkSettings
from aoi_planner.model.settings import ExchangeSettings, LimitSettings


@dataclass(frozen=True)
class MissionSettings(Settings):
    """Holds what a mission needs beside its plan, whether it is uploaded or written to a file."""

    # An autopilot counts jumps in 16 bits, and a mission must end.
    laps: int = setting(
        100, "Cycles to fly before returning home", limits=(1, 65_535), flag="--laps N"
    )


@dataclass(frozen=True)
class VehicleSettings(LinkSettings, MissionSettings, LimitSettings, ExchangeSettings):
    """Holds all the settings of a bridge or an upload."""

    vehicle: str = setting("", "Which drone of a fleet's plan this is", flag="--vehicle NAME")
    battery_reserve_pct: float = setting(
        15.0,
        "End the flight at the server if the next loop would leave less: -1 ignores the report",
        limits=(-1, 100),
        flag="--battery-reserve PCT",
    )
    exchange_limit_s: float = setting(
        120.0,
        "With confirmed exchanges, the longest that one may take while it reports progress",
        limits=(0, 3600),
    )
    upload_fence: bool = setting(
        False,
        "On the ground, replace the vehicle's fence by the plan's zones",
        flag="--upload-fence",
    )
    auto_start_timeout_s: float = setting(
        300.0,
        "auto_start lapses if the vehicle is not ready this soon: 0 never does",
        limits=(0, 1e7),
    )
    auto_start_after_landing: bool = setting(
        False, "auto_start also flies a vehicle that has flown our mission before: for simulations"
    )
