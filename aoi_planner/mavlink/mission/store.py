"""Describes what the mission protocol leaves to each autopilot: how it keeps what it is sent."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from aoi_planner.mavlink.mission.items import Item


class MissionStore(ABC):
    """Holds what we must know about an autopilot's storage in order to verify an upload."""

    transfer_timeout_s: float
    """How long the autopilot keeps a stalled transfer open."""
    fence_capacity: int
    """How many items its fence holds."""

    @abstractmethod
    def id_of(self, items: Sequence[Item]) -> int:
        """Return the id that the autopilot will report for these items.

        If it reports no ids, return any checksum but 0, which would pass for a verified upload.
        """

    @abstractmethod
    def first_difference(self, sent: Sequence[Item], read: Sequence[Item]) -> str | None:
        """Return how a read-back differs from what was sent, or None if it is the same mission."""
