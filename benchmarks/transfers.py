"""10,000 uploads to the simulated vehicle over a bad radio, back to back, on a simulated clock.

Each has 4 to 30 items and faults of its own: up to 30% of messages duplicated, a delay of up to
0.3 s each way and a jitter of up to 0.5 s, which reorders them. One in four loses its final ack.
A third of the uploads go to each version of PX4.
"""

import random
import sys
from collections import Counter
from pathlib import Path

from aoi_planner.mavlink.mission.transfer import Outcome
from common import header, row

sys.path.insert(0, str(Path(__file__).parent.parent / "test"))
from support.radio import Faults, Radio, is_false

header("Loss", "Uploads", "Verified", "Failed", "Unknown", "False results", "Broken missions")
for loss in (0.0, 0.1, 0.2, 0.3, 0.4):
    noise, outcomes, false, broken = random.Random(loss), Counter(), 0, 0
    for run in range(100):
        radio = Radio(noise.random(), ("1.14", "1.15", "main")[run % 3])
        for _ in range(20):
            extent = [noise.choice((0, noise.uniform(0, most))) for most in (0.3, 0.3, 0.5)]
            faults = Faults(loss, *extent, noise.random() < 0.25)
            outcome, held = radio.upload(radio.mission(noise.randint(4, 30)), faults)
            outcomes[outcome] += 1
            false += is_false(outcome, held)
        broken += radio.broken
    counts = (outcomes[outcome] for outcome in (Outcome.DONE, Outcome.FAILED, Outcome.UNKNOWN))
    row(f"{loss:.0%}", outcomes.total(), *counts, false, broken)
