"""Implements `aoi-planner compare`, which plans one site with every routing algorithm.

It also runs `auto` with a single loop, to show what drop-offs gain. An algorithm that refuses the
site is listed with its reason. If `auto` refuses it too, the command fails.
"""

import time
from argparse import Namespace
from dataclasses import replace

from tqdm import tqdm

from aoi_planner.cli.site import load_site, plan_settings, print_notes
from aoi_planner.core.errors import InputError
from aoi_planner.model.plan import Plan
from aoi_planner.planning.planner import make_plan
from aoi_planner.routing.solve import ALGORITHMS, solve


def run(arguments: Namespace) -> None:
    """Print each algorithm's MAI, cycle time, loops and planning time, the lowest MAI first."""
    site, settings = load_site(arguments), plan_settings(arguments)
    rivals = {name: replace(settings, algorithm=name) for name in ALGORITHMS}
    rivals["auto, one loop"] = replace(settings, algorithm="auto", max_loops=1)
    solve([[0, 1], [1, 0]])  # This loads the solver, so that the measured times leave that out.
    results: dict[str, tuple[Plan, float]] = {}
    refusals: dict[str, str] = {}
    for name, rival in tqdm(rivals.items(), unit="algorithm", disable=None, leave=False):
        began_s = time.perf_counter()
        try:
            results[name] = make_plan(site, rival), time.perf_counter() - began_s
        except InputError as error:
            if name == "auto":
                raise
            refusals[name] = str(error)
    print_notes(site)
    best_s = min(plan.mai_s for plan, _ in results.values()) or 1.0
    print(
        f"{'Algorithm':16}{'MAI, s':>10}{'Over best':>11}{'Cycle, s':>10}{'Loops':>7}{'Time, s':>9}"
    )
    for name, (plan, time_s) in sorted(
        results.items(), key=lambda item: round(item[1][0].mai_s, 3)
    ):
        cycle_s, loops = max(r.cycle_s for r in plan.routes), sum(r.loops for r in plan.routes)
        figures = f"{plan.mai_s:10.1f}{plan.mai_s / best_s - 1:+11.1%}{cycle_s:10.1f}{loops:7}"
        print(f"{name:16}{figures}{time_s:9.3f}")
    for name, reason in refusals.items():
        print(f"{name:16}not run: {reason}")
