"""How many of the drones should fly."""

import math
from collections.abc import Collection
from contextlib import suppress

from aoi_planner.patrol.berths import Berth
from aoi_planner.patrol.drafting import Drafter
from aoi_planner.patrol.errors import InputError
from aoi_planner.patrol.plan import Plan

_THOROUGH_UP_TO = 1000  # Devices times drones.
_CLEARLY_WORSE = 1.02


def best_count(drafter: Drafter, able: list[Berth], aloft: Collection[str]) -> Plan:
    """Planned for fewer drones too, so that more of them never give a worse plan.

    That ends where the bound rules fewer out, or on a large site where they are clearly worse.
    """
    if len(able) == 1:
        return drafter.draft(able, able, capped=False)
    drafter.check_algorithm()
    spots = len(drafter.problem.stops) - 1
    large = spots * len(able) > _THOROUGH_UP_TO
    plans: list[Plan] = []
    refusals: list[InputError] = []
    for count in range(min(len(able), spots), 0, -1):
        least_s = min((plan.mai_s for plan in plans), default=math.inf)
        if large and plans and plans[-1].mai_s > least_s * _CLEARLY_WORSE:
            break
        if large and plans and count >= len(plans[-1].routes):
            continue
        if plans and drafter.bound_s(able[:count]) > least_s * (1 + 1e-9):
            break
        landing = [berth for berth in able[count:] if berth.vehicle in aloft]
        try:
            plans.append(drafter.draft(able[:count], able[:count] + landing, capped=True))
        except InputError as error:
            refusals.append(error)
    if not plans:
        raise refusals[0]
    return drafter.bounded(min(plans, key=lambda p: (round(p.mai_s, 6), len(p.routes))), able)


def fewest(drafter: Drafter, able: list[Berth], target_s: float) -> Plan:
    drafter.check_algorithm()
    name, least_s = drafter.hardest(able[0])
    if least_s > target_s:
        raise InputError(
            f"no number of drones gives an MAI of {target_s:g} s: even with a drone of its own, "
            f"the data of {name!r} gets {least_s:.1f} s old"
        )
    spots = len(drafter.problem.stops) - 1
    counts = list(range(1, min(len(able), spots) + 1))
    counts = [k for k in counts[:-1] if drafter.bound_s(able[:k]) <= target_s] + counts[-1:]
    drafter.time_share = 1 / len(counts).bit_length()
    in_turn = not drafter.problem.settings.time_limit_s
    plans: list[Plan] = []
    while counts:  # One more at a time while that is quick, and else by halves.
        place = 0 if in_turn and spots * counts[0] <= _THOROUGH_UP_TO else len(counts) // 2
        crew, met = able[: counts[place]], False
        with suppress(InputError):
            plans.append(drafter.draft(crew, crew, capped=True))
            met = plans[-1].mai_s <= target_s
        counts = counts[:place] if met else counts[place + 1 :]
    if enough := [plan for plan in plans if plan.mai_s <= target_s]:
        return min(enough, key=lambda plan: len(plan.routes))
    best = min(plans, key=lambda plan: plan.mai_s, default=None)
    most = f"{len(able)} drones" if able[1:] else "1 drone"
    found = (
        f"the best is {best.mai_s:.1f} s with {len(best.routes)}"
        if best
        else "none keeps the limits"
    )
    raise InputError(f"found no plan for an MAI of {target_s:g} s with up to {most}: {found}")
