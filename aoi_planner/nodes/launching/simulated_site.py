"""Makes the launch actions for a planner whose devices are reported by the site publisher."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

from aoi_planner.core.errors import InputError
from aoi_planner.core.geodesy import Position
from aoi_planner.core.settings import Settings
from aoi_planner.formats.settings import ReadSettings
from aoi_planner.nodes.demo.vehicle_setup import flags_for
from aoi_planner.nodes.launching.arguments import Arguments, number
from aoi_planner.nodes.launching.config_file import configured_parameters
from aoi_planner.nodes.launching.patrol import node, planner, planner_overrides
from aoi_planner.nodes.planner.site_settings import SiteSettings
from aoi_planner.planning.fleet.vehicle_slots import vehicle_slots
from aoi_planner.planning.settings import PlanSettings, vehicle_names
from aoi_planner.sim.example_site import EXAMPLE_SITE
from aoi_planner.sim.settings import SimSettings
from aoi_planner.sitl.site_setup import SiteSetup

Group = TypeVar("Group", bound=Settings)

_MOVE_PERIOD_S = 600.0
"""The simulated time between device moves. The example site's ages are steady for most of it."""


class SimulatedSite:
    """Holds the site as the planner will read it from the config file and the launch arguments."""

    def __init__(self, given: Arguments) -> None:
        self._given = given
        self.speedup = SimSettings(speedup=number(given, "speedup")).speedup
        self._parameters = configured_parameters(given, "aoi_planner") | planner_overrides(given)
        settings = self._settings(SiteSettings)
        self._path = Path(settings.devices_file or EXAMPLE_SITE)
        self._site = replace(settings, devices_file=str(self._path)).read_site()

    @property
    def server(self) -> Position:
        return self._site.server

    @property
    def setup(self) -> SiteSetup:
        """What a simulator has to know about the site."""
        return SiteSetup.of(self._site, self._settings(PlanSettings, without="vehicles"))

    @property
    def vehicle_flags(self) -> list[str]:
        """The flags that suit a built-in vehicle to this site."""
        files = self._settings(SiteSettings)
        return [f"--speedup={self.speedup}", *flags_for(self.setup, files.terrain_paths, files)]

    def pads(self) -> dict[str, Position]:
        """Return where each vehicle of the fleet stands, which is where the plan will have it."""
        names = vehicle_names(self._given["vehicles"])
        if len(names) < 2:
            raise InputError("a fleet has two drones or more; demo.launch.py flies one")
        settings = self._settings(PlanSettings, without="vehicles")
        return {slot.vehicle: slot.pad for slot in vehicle_slots(names, self._site, settings)}

    def nodes(self) -> list[Any]:
        """Return the planner and the site publisher."""
        overrides = {"devices_file": str(self._path), **asdict(self._settings(ReadSettings))}
        if "move_period_s" not in configured_parameters(self._given, "aoi_site_publisher"):
            overrides["move_period_s"] = _MOVE_PERIOD_S / self.speedup
        listed = {"devices_file": str(self._path), "server": str(self.server)}
        publisher = node("aoi_site_publisher", self._given, overrides)
        return [*planner(self._given | listed), publisher]

    def _settings(self, group: type[Group], without: str = "") -> Group:
        """Return this group of the planner's settings. The one in `without` keeps its default."""
        names = (group.definitions().keys() & self._parameters.keys()) - {without}
        return group(**{name: self._parameters[name] for name in names})
