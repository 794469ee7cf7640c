"""A bench that records where the vehicle really was, and for how long it was armed."""

from aoi_planner.model.ages import AgeMeter
from aoi_planner.sim.vehicle import STEP_S
from support.bench import Bench
from support.sites import SERVER


class WatchedBench(Bench):
    """`track` holds east + north * 1j from the server, for each step."""

    def __init__(self, sim=None, home=SERVER, **settings):
        super().__init__(sim, home, **settings)
        self.track, self.flights_s = [], []
        self._home = complex(*SERVER.east_north_m(home))
        self._was_armed = False

    @property
    def armed(self):
        return self.vehicle.commander.armed

    def step(self):
        super().step()
        self.track.append(self._home + self.place)
        if self.armed and not self._was_armed:
            self.flights_s.append(0.0)
        if self.armed:
            self.flights_s[-1] += STEP_S
        self._was_armed = self.armed

    def carry_to(self, east_m, north_m):
        """As a pilot would, while it holds. The track begins anew."""
        commander = self.vehicle.commander
        self.vehicle.airframe.place = commander._anchor = complex(east_m, north_m) - self._home
        self.track.clear()


def measured_mai_s(visits, names):
    """The highest of the devices' latest peaks."""
    meter = AgeMeter()
    meter.track(names)
    for visit in visits:
        meter.visit(visit.stop_id, visit.time_s)
    return meter.max_age_s(visits[-1].time_s)
