"""Defines a join: how a vehicle that is already in flight enters a cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

from aoi_planner.model.stop import Stop


@dataclass(frozen=True)
class Join:
    """Holds the stop at which a vehicle enters a cycle, and the stops that it flies before."""

    index: int
    """The index of that stop in the cycle as it is flown, with the server last."""
    lead_in: tuple[Stop, ...] = ()
    """The stops that are flown once, before the join."""

    def first_lap(self, cycle: Sequence[Stop]) -> list[Stop]:
        """Return the lead-in, followed by the stops from the join to the end of the cycle."""
        return [*self.lead_in, *cycle[self.index :]]

    def lap_share_done(self, stops: int) -> float:
        """Return the share of a lap that this join skips, in a cycle of this many stops.

        Each visit in the lead-in makes up for one skipped stop, so the result can be negative.
        """
        return (self.index - sum(stop.kind != "via" for stop in self.lead_in)) / stops
