"""How soon the watch notices a waypoint that PX4 has missed, and whether rough air sets it off.

It flies laps over a steep hill on PX4 SITL with SIH. With `--without-holds` the missions lack the
holds that keep PX4 from missing a waypoint, so that it misses some. The peer of the watch is a
check of the reported positions: a waypoint was missed when the vehicle came nearest to it, if it
was still the target once the vehicle was 3 m farther away. Any other error of the watch is a false
alarm.
"""

import math
import random
import sys
import tempfile
from contextlib import closing
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from common import header, row
from px4_sitl import px4_arguments

GUST_MPS, WEIGHT_SHARE = 6.0, 0.3
MEAN_WIND_MPS = 4.0


class Misses:
    """Notes when each miss happened, from the positions and the target alone."""

    def __init__(self, field):
        self.field, self.times_s = field, []
        self._target, self._nearest = None, (math.inf, 0.0)

    def look(self):
        fix, progress = self.field.fix, self.field.client._supervisor._sync.progress
        target = progress and progress.mission.waypoints.get(progress.seq)
        if not (fix and target):
            return
        if target is not self._target:
            self._target, self._nearest, self._past_s = target, (math.inf, 0.0), math.inf
        away_m = math.hypot(
            fix.position.distance_m(target.position), fix.height_m - target.altitude_m
        )
        self._nearest = min(self._nearest, (away_m, fix.time_s))
        is_a_lead_in = progress.seq == progress.mission.first_seq
        if self._nearest[0] < 6 and away_m > self._nearest[0] + 3 and not is_a_lead_in:
            self._past_s = min(self._past_s, fix.time_s)
            # A report of the target may trail by a second.
            if fix.time_s > self._past_s + 1.5 and self._nearest[1] not in self.times_s:
                self.times_s.append(self._nearest[1])


def fly(field, plan, arguments):
    from aoi_planner.flight.status import RequestKind
    from aoi_planner.model.vehicle_state import VehicleState

    field.connect(None, laps=1000)
    field.until(lambda: field.fix)
    field.station_set("RTL_RETURN_ALT", plan.terrain.return_altitude_m)
    field.load(plan)
    field.await_readiness()
    assert field.ask(RequestKind.START)[0]
    draw, misses, errors, shown = random.Random(0), Misses(field), [], False
    began_s = gust_s = field.fix.time_s
    while field.fix.time_s < began_s + 60 * arguments.minutes:
        field.step()
        misses.look()
        was_shown, shown = shown, "is due" in field.status.problem
        if shown and not was_shown:
            errors.append((field.fix.time_s, field.status.problem))
        if arguments.rough and field.fix.time_s > gust_s:
            gust_s += draw.uniform(2, 6)
            field.station_set("SIH_MASS", 1 + WEIGHT_SHARE * draw.uniform(-0.5, 0.5))
            for name in ("SIH_WIND_N", "SIH_WIND_E"):
                field.station_set(name, MEAN_WIND_MPS + GUST_MPS * draw.uniform(-1, 1))
        if field.status.state is VehicleState.RETURNING:
            break
    return misses.times_s, errors, field.fix.time_s - began_s


def main():
    parser = px4_arguments(__doc__.splitlines()[0], 5)
    parser.add_argument("--minutes", type=float, default=40, help="How long to fly")
    parser.add_argument("--without-holds", action="store_true")
    parser.add_argument("--rough", action="store_true", help="Wind and gusts, on PX4 main")
    arguments = parser.parse_args()
    from aoi_planner.px4 import mission
    from support import airfield
    from support.hills import hill, plan_on, write_raster

    if arguments.without_holds:
        mission.LEAST_HOLD_S = 0.0
    airfield.PX4_DIR = arguments.px4_dir
    with tempfile.TemporaryDirectory() as folder:
        raster = write_raster(Path(folder) / "a.tif", hill(0, 260, 90, 130))
        plan = plan_on(raster, {"top": (0, 260), "behind": (0, 520)}, hold_s=0.0, max_loops=1)
        with closing(airfield.Airfield("px4", Path(folder), arguments.speedup)) as field:
            missed_s, errors, flown_s = fly(field, plan, arguments)
            visits = len(field.visits)
    delays_s = [
        min((at_s - miss_s for at_s, _ in errors if at_s > miss_s), default=math.inf)
        for miss_s in missed_s
    ]
    false = [
        text for at_s, text in errors if not any(0 < at_s - miss_s < 20 for miss_s in missed_s)
    ]
    header("Minutes", "Visits", "Missed", "Error after, s", "False alarms")
    spread = f"{min(delays_s):.1f} to {max(delays_s):.1f}" if delays_s else ""
    row(f"{flown_s / 60:.0f}", visits, len(missed_s), spread, len(false))
    print(*false, sep="\n")


if __name__ == "__main__":
    main()
