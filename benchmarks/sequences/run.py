"""Plays random sequences of everyday actions, and lists the safety rules that they break.

    run.py 100000           plays that many sequences, one process for each processor
    run.py --show 1234      prints what happens in one sequence
    run.py --without-fixes  takes each safety fix out in turn, and looks for a sequence that fails

The sequences and the rules are those of the tests, in `test/support/`.
"""

import argparse
import importlib.machinery
import multiprocessing
import sys
import time
from collections import Counter, defaultdict
from pathlib import Path

from removed_fixes import REMOVED_FIXES

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))
_BATCH = 250


def outcome(seed):
    """Returns what the sequence has broken, if anything, and its counts."""
    from support.rules import RuleError
    from support.sequences import play

    try:
        world = play(seed)
    except RuleError as error:
        return f"Rule {error.rule}: {error.text}", Counter()
    except Exception as error:
        return f"Error: {error!r}", Counter()
    counts = {"actions": world.actions, "simulated hours": world.now_s / 3600}
    counts["takeoffs"], counts["missions written"] = world.rules.takeoffs, world.rules.uploads
    counts["failsafes that began while a command was on its way"] = world.rules.unheard_failsafes
    return None, Counter(counts)


def play_all(seeds, processes):
    began_s, totals, broken = time.monotonic(), Counter(), defaultdict(list)
    with multiprocessing.Pool(processes) as pool:
        for seed, (fault, counts) in zip(seeds, pool.imap(outcome, seeds, _BATCH), strict=True):
            totals += counts
            if fault:
                broken[fault].append(seed)
                print(f"Sequence {seed}: {fault}", flush=True)
            if (seed + 1) % 5000 == 0:
                print(f"Up to sequence {seed}: {time.monotonic() - began_s:.0f} s", flush=True)
    print(f"{len(seeds)} sequences in {time.monotonic() - began_s:.0f} s")
    for name, total in totals.items():
        print(f"{total:.0f} {name}")
    for fault, found in broken.items():
        print(f"{fault}: {len(found)} sequences, such as {found[:5]}")
    return 1 if broken else 0


def first_failure(job):
    """Takes a fix out, in a process that has not imported the package yet, and plays sequences."""
    name, most = job
    loader = importlib.machinery.SourceFileLoader
    get_code = loader.get_code

    def changed(self, module):
        edits = [edit for edit in REMOVED_FIXES[name] if module == f"aoi_planner.{edit[0]}"]
        if not edits:
            return get_code(self, module)
        source = self.get_source(module)
        for _, old, new in edits:
            assert source.count(old) == 1, f"{module} no longer has {old!r} once"
            source = source.replace(old, new)
        return compile(source, self.path, "exec")

    loader.get_code = changed
    for seed in range(most):
        if fault := outcome(seed)[0]:
            return name, seed, fault
    return name, f"none of {most}", ""


def play_without_fixes(names, most, processes):
    print("| Fix taken out | First sequence that fails | How |\n|---|---|---|")
    with multiprocessing.Pool(processes, maxtasksperchild=1) as pool:
        rows = []
        for row in pool.imap(first_failure, [(name, most) for name in names]):
            rows.append(row)
            print(f"| {' | '.join(map(str, row))} |", flush=True)
    return 0 if all(fault.startswith("Rule") for *_, fault in rows) else 1


def show(seed):
    from support.sequences import play

    print("\n".join(play(seed).log))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("count", type=int, nargs="?", default=5000)
    parser.add_argument("--first", type=int, default=0, help="The first seed")
    parser.add_argument("--processes", type=int)
    parser.add_argument("--show", type=int, metavar="SEED")
    parser.add_argument("--without-fixes", nargs="?", const="", metavar="PART_OF_A_NAME")
    given = parser.parse_args()
    if given.show is not None:
        return show(given.show)
    if given.without_fixes is not None:
        names = [name for name in REMOVED_FIXES if given.without_fixes in name]
        return play_without_fixes(names, given.count, given.processes)
    return play_all(range(given.first, given.first + given.count), given.processes)


if __name__ == "__main__":
    sys.exit(main())
