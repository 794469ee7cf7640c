"""Defines the settings of a MAVLink link."""

from dataclasses import dataclass

from aoi_planner.core.settings import Settings, setting
from aoi_planner.mavlink.address import Address

CONNECTION_FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or serial:DEVICE:BAUD"


@dataclass(frozen=True)
class LinkSettings(Settings):
    """Says who we are on the link, whom we talk to, and how long we wait for an answer."""

    target_system: int = setting(
        0,
        "The autopilot's MAVLink system id: 0 takes the only one heard",
        limits=(0, 255),
        flag="--target-system ID",
    )
    # Only the partner of a stalled transfer can cancel it, so these must not vary between runs.
    # They differ from QGroundControl's (255/190), MAVSDK's (245/190) and MAVROS's (1/191).
    source_system: int = setting(240, "Our own MAVLink system id", limits=(1, 255))
    source_component: int = setting(195, "Our own MAVLink component id", limits=(1, 255))
    reply_timeout_s: float = setting(
        1.5,
        "The longest wait for a reply before asking again",
        limits=(0.01, 60),
        flag="--reply-timeout S",
    )
    retries: int = setting(
        10, "How often to ask again since the last progress", limits=(0, 1000), flag="--retries N"
    )
    link_timeout_s: float = setting(
        5.0, "The link counts as lost after this long without a heartbeat", limits=(0.1, 600)
    )
    signing_key_file: str = setting(
        "", "Sign with the key in this file, and ignore what is not", flag="--signing-key FILE"
    )
    tlog_file: str = setting("", "Append all MAVLink traffic to this file", flag="--tlog FILE")
    tlog_limit_mb: float = setting(
        200.0,
        "Begin a new tlog at this size, and keep four older ones: 0 never does",
        limits=(0, 1e7),
    )
    exclusive_link: bool = setting(
        False, "Nothing else uses the link, so switch off the telemetry that we do not need"
    )

    @property
    def own(self) -> Address:
        """Our own address on the link."""
        return Address(self.source_system, self.source_component)
