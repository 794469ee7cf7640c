"""Sums the devices' ages up in one level and one line, which the `ages` diagnostic shows.

A limit that is missed is an error, and one that is about to be missed is a warning. So is an age
that is not known. A dead device is overdue for as long as it stays dead, so it is only a warning:
a lasting error would hide the trouble of the others.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Literal, NamedTuple

from aoi_planner.core.text import named
from aoi_planner.history.patrol_log import PresentAge
from aoi_planner.model.overdue import Freshness

_WORDS = {
    Freshness.OVERDUE: "overdue",
    Freshness.NEARLY_OVERDUE: "about to be overdue",
    Freshness.UNKNOWN: "age unknown until the next delivery",
}


class AgeSummary(NamedTuple):
    """Holds the verdict on all devices."""

    level: Literal["ok", "warning", "error"]
    troubles: list[str]
    """A phrase for each kind of trouble, which names its devices. The worst comes first."""
    max_age_s: float | None
    """The value for `age/max`. It is None while there is no peak and nothing is wrong."""


def summary_of(ages: Sequence[PresentAge]) -> AgeSummary:
    """Return the verdict on these ages."""
    alive = [age for age in ages if not age.is_dead]
    troubles = []
    for freshness, words in _WORDS.items():
        by_cause = defaultdict(list)
        for age in alive:
            if age.freshness is freshness:
                by_cause[f" ({age.cause.value})" if age.cause else ""].append(age.log.name)
        troubles += [f"{words}{cause}: {named(names)}" for cause, names in by_cause.items()]
    if dead := [age.log.name for age in ages if age.is_dead]:
        troubles.append(f"no answer from {named(dead)}")
    if stranded := [age.log.name for age in ages if age.log.age.stranded]:
        troubles.append(f"older data is stranded on a drone that is out: {named(stranded)}")
    counted = alive or ages
    is_missed = any(age.freshness is Freshness.OVERDUE for age in counted)
    return AgeSummary(
        "error" if is_missed else "warning" if troubles else "ok", troubles, _max_age_s(counted)
    )


def _max_age_s(ages: Sequence[PresentAge]) -> float | None:
    """Return the highest present age or latest peak. It is infinite if an age is not known."""
    if not all(age.is_known for age in ages):
        return math.inf
    if all(age.log.age.peak_s is None and age.freshness is not Freshness.OVERDUE for age in ages):
        return None
    return max(max(age.age_s, age.log.age.peak_s or 0.0) for age in ages)
