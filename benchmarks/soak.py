"""24 simulated hours of the bridge's client on the simulated vehicle.

A device moves every two minutes on average. The link loses 5% of its messages, and is cut for 10 s
to 10 minutes about twice an hour. A device counts as lost if the vehicle does not come within 5 m
of where it now is for three cycles of unbroken link, or if the vehicle lacks the last plan.
"""

import gc
import random
import sys
from pathlib import Path

from aoi_planner.model.vehicle_state import VehicleState
from common import header, row

sys.path.insert(0, str(Path(__file__).parent.parent / "test"))
from support.bench import Bench
from support.sites import plan_for

noise = random.Random(0)
site = {name: (noise.uniform(-400, 400), noise.uniform(-400, 400)) for name in "abcdefghijkl"}
bench = Bench(laps=10_000).fly(plan := plan_for(site, algorithm="auto"))
cut_until_s, moves, cuts, visits, longest = 0.0, 0, 0, 0, 0.0
unserved_s = dict.fromkeys(site, 0.0)
bench.drop = lambda message: bench.now_s < cut_until_s or noise.random() < 0.05

header("Hour", "Moves", "Cuts", "Visits", "Longest wait, cycles", "Allocated blocks over hour 4's")
for hour in range(1, 25):
    for _ in range(7200):
        bench.run(0.5)
        for name, offset in site.items():
            there = abs(bench.place - complex(*offset)) < 5
            unserved_s[name] = (
                0.0 if there else unserved_s[name] + 0.5 * (bench.now_s > cut_until_s)
            )
        longest = max(longest, max(unserved_s.values()) / plan.routes[0].cycle_s)
        if noise.random() < 1 / 240:
            site[noise.choice(sorted(site))] = (noise.uniform(-400, 400), noise.uniform(-400, 400))
            bench.client.offer(plan := plan_for(site, earlier=plan, algorithm="auto"))
            moves += 1
        if bench.now_s > cut_until_s and noise.random() < 1 / 3600:
            cut_until_s, cuts = bench.now_s + noise.uniform(10, 600), cuts + 1
    visits += len(bench.visits)
    for record in (bench.visits, bench.sent, bench.heard):
        record.clear()
    gc.collect()
    if hour == 4:
        blocks = sys.getallocatedblocks()
    if hour % 4 == 0:
        row(hour, moves, cuts, visits, f"{longest:.2f}", f"{sys.getallocatedblocks() / blocks:.4f}")

bench.until(lambda: bench.status.plan_id == plan.id and bench.now_s > cut_until_s + 5, 900)
print(f"\nThe vehicle holds the last plan, and the state is {bench.status.state.value}.")
sys.exit(bench.status.state is not VehicleState.FLYING or longest > 3)
