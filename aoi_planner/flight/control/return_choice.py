"""Chooses how a vehicle comes home when the operator asks for that.

The autopilot's own return is the simplest, and needs no upload. It is taken if the gate finds it
clear of the ground, the ceiling, the zones and the fence. Otherwise a mission leads home. If that
cannot be written, the straight return is taken after all, unless it would wreck the vehicle.
"""

from aoi_planner.flight.gate.faults import FENCE, GROUND
from aoi_planner.flight.sync.mission_sync import MissionSync


class ReturnChoice:
    """Judges the straight return from where the vehicle is at each call."""

    def __init__(self, sync: MissionSync) -> None:
        self._sync = sync

    def needs_a_mission(self) -> bool:
        """Return whether the straight return is not clear."""
        return bool(self._sync.straight_return_faults())

    def objection_to_falling_back(self) -> str | None:
        """Return why the straight return must not be flown, even if there is no other way."""
        terminates = self._sync.missions.constraints.limits_reader.limits.fence_terminates
        for subject, text in self._sync.straight_return_faults():
            if subject == GROUND:
                return text
            if subject == FENCE and terminates:
                return f"{_without_its_remedy(text)}, where the motors would stop ({terminates})"
        return None

    def caveat(self) -> str:
        """Return the words to add to the answer, if the straight return is flown and not clear."""
        faults = self._sync.straight_return_faults()
        return (
            f" in a straight line, although {_without_its_remedy(faults[0].text)}" if faults else ""
        )


def _without_its_remedy(text: str) -> str:
    return text.rsplit(": ", 1)[0]
