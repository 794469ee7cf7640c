"""Random sequences of everyday actions break no safety rule. `benchmarks/sequences/` plays more."""

import runpy
from itertools import chain
from pathlib import Path

import pytest

from aoi_planner.flight.control import supervisor
from support.rules import RuleError
from support.sequences import play


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_sequence_breaks_a_rule(first):
    worlds = [play(seed) for seed in range(first, first + 50)]
    assert sum(world.rules.takeoffs for world in worlds) > 30
    for count in ("restarts", "unknown", "compared"):  # Rule 9 has had something to judge.
        assert sum(getattr(world.rules.ages, count) for world in worlds) > 10


RARE_SEEDS = [
    1525, 1936, 3100, 4439, 5840, 8437, 9240, 9796, 9832, 11761, 38220, 43110, 44052, 44836,
    47819, 49932, 51207, 442, 883, 1667, 102019,
]  # fmt: skip


@pytest.mark.parametrize("seed", RARE_SEEDS)
def test_a_rare_sequence_that_found_a_fault_breaks_no_rule(seed):
    assert play(seed).rules.uploads


@pytest.mark.parametrize("seed", [1471, 1618, 3774, 16318, 22639])
def test_one_that_found_a_fault_with_age_limits_breaks_no_rule(seed):
    assert play(seed, has_limits=True).rules.uploads


def test_the_rules_notice_a_bridge_that_writes_after_a_takeover(monkeypatch):
    write = max(supervisor.PERMISSIONS.values())
    monkeypatch.setattr(supervisor, "PERMISSIONS", dict.fromkeys(supervisor.PERMISSIONS, write))
    with pytest.raises(RuleError, match="rule 2"):
        for seed in range(100):
            play(seed)


def test_each_fix_that_the_benchmark_takes_out_is_still_in_the_source():
    root = Path(__file__).parents[2]
    fixes = runpy.run_path(root / "benchmarks/sequences/removed_fixes.py")["REMOVED_FIXES"]
    for module, old, _ in chain(*fixes.values()):
        source = root.joinpath("aoi_planner", *module.split(".")).with_suffix(".py").read_text()
        assert source.count(old) == 1, f"{module} no longer has {old!r} once"
