"""The time that solve takes beside the time that it was given."""

from aoi_planner import RoutingError, solve
from aoi_planner.reproduction.scenarios import LAYOUTS, scenario
from common import header, row, timed, warm_up

LIMITS_S = (0.01, 0.05, 0.2, 1)


def slowest(algorithm, problems, limit_s, loop_limits=(None,)):
    try:
        seconds = max(
            timed(solve, times, algorithm, max_loops, limit_s)[1]
            for times in problems
            for max_loops in loop_limits
        )
    except RoutingError:
        return "refused"
    late = limit_s and seconds > limit_s + max(0.25 * limit_s, 0.02)
    return f"{seconds:.3f}" + (" (late)" if late else "")


warm_up()
header("Slowest of three layouts, s", *(f"Limit {limit_s} s" for limit_s in LIMITS_S), "No limit")
for algorithm, sizes in {
    "auto": (12, 20, 100, 200, 1000, 5000),
    "exact": (200, 1000),
    "hybrid": (100, 1000),
}.items():
    for devices in sizes:
        problems = [scenario(layout, devices, 0) for layout in LAYOUTS]
        loop_limits = (None, 1) if algorithm == "auto" else (1,)
        limits_s = (*LIMITS_S, None) if devices <= 1000 else LIMITS_S
        row(
            f"{algorithm}, {devices}",
            *(slowest(algorithm, problems, s, loop_limits) for s in limits_s),
        )
