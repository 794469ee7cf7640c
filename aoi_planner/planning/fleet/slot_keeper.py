"""Keeps each vehicle of a fleet on its layer and its pad while any of them may be in the air.

The slots follow from the list of vehicles, the settings and the zones, and a restart may change any
of those. The vehicles would then move to their new slots at different times, and a paused one not
at all. So the slots of the last plan are saved, and stay until every vehicle is on the ground.
Meanwhile a new vehicle gets a slot above the others, and that of a removed one is kept clear.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from aoi_planner.core.geodesy import Position
from aoi_planner.model.site import Site
from aoi_planner.model.vehicle_state import VehicleState
from aoi_planner.planning.fleet.vehicle_slots import vehicle_slots
from aoi_planner.planning.settings import PlanSettings

_ON_THE_GROUND = (VehicleState.IDLE, VehicleState.UPLOADING, VehicleState.READY)


@dataclass(frozen=True)
class FleetSlots:
    """Holds the slot of every vehicle: its pad, and the settings that give its layer."""

    pads: tuple[tuple[str, Position], ...]
    """Each vehicle's name and pad, from the lowest layer to the highest."""
    altitude_m: float
    layer_m: float
    pad_spacing_m: float

    @property
    def vehicles(self) -> list[str]:
        return [name for name, _ in self.pads]

    def applied_to(self, settings: PlanSettings) -> PlanSettings:
        """Return the settings with the heights and the spacing of these slots."""
        return replace(
            settings,
            altitude_m=self.altitude_m,
            layer_m=self.layer_m,
            pad_spacing_m=self.pad_spacing_m,
        )


def fleet_slots(
    names: Sequence[str], site: Site, settings: PlanSettings, kept: FleetSlots | None = None
) -> FleetSlots:
    """Return the slots of these vehicles. Those in `kept` stay, and the others are added."""
    pads = []
    if kept:
        names = list(dict.fromkeys([*kept.vehicles, *names]))
        settings, pads = kept.applied_to(settings), [pad for _, pad in kept.pads]
    return FleetSlots(
        tuple((slot.vehicle, slot.pad) for slot in vehicle_slots(names, site, settings, pads)),
        settings.altitude_m,
        settings.layer_m,
        settings.pad_spacing_m,
    )


class SlotKeeper:
    """Holds the slots that the vehicles were last given, and knows whether they may change.

    A vehicle that had a slot before the restart, or whose link is down, may be aloft until its
    bridge says otherwise. One that is no longer listed may never be heard again. It counts as
    landed once `give_up_waiting` is called, unless it was aloft when it was last heard.
    """

    def __init__(
        self, names: Sequence[str], saved: FleetSlots | None, saved_aloft: Sequence[str]
    ) -> None:
        self.slots = saved
        self._names = names
        self._unheard = set(saved.vehicles if saved else ())
        self._aloft = self._unheard & set(saved_aloft)

    @property
    def heard_aloft(self) -> list[str]:
        """The vehicles whose last known state, in this run or before, is not on the ground."""
        return sorted(self._aloft)

    @property
    def maybe_aloft(self) -> list[str]:
        """The vehicles that keep the slots from changing."""
        return sorted(self._aloft | self._unheard)

    def on_state(self, name: str, state: VehicleState) -> None:
        """Take the state that a vehicle's bridge has published."""
        self._unheard.discard(name)
        if state in _ON_THE_GROUND:
            self._aloft.discard(name)
        elif name in self._names or (self.slots and name in self.slots.vehicles):
            (self._unheard if state is VehicleState.DISCONNECTED else self._aloft).add(name)

    def give_up_waiting(self) -> None:
        """Stop waiting to hear the vehicles that are no longer listed."""
        self._unheard &= set(self._names)

    def would_change(self, slots: FleetSlots) -> bool:
        """Return whether these slots differ from the last ones, apart from added vehicles."""
        if self.slots is None:
            return False
        return replace(slots, pads=slots.pads[: len(self.slots.pads)]) != self.slots

    def allows(self, slots: FleetSlots) -> bool:
        """Return whether the vehicles may be given these slots now."""
        return not (self.maybe_aloft and self.would_change(slots))
