"""Runs tests against the mutants of some source files, and lists those that survive.

Each test first runs once as it is, which tells what mutants it reaches. Then each mutant gets a
forked process, in which those tests run until one fails, the quickest first. A mutant is also dead
if a test takes far longer than it did before. One whose budget runs out counts as a survivor.

We do not use mutmut, because it skips decorated functions, and many of our guards are properties.
"""

import argparse
import os
import pickle
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

import mutants

ROOT = Path(__file__).parents[2]
SOURCES = ("flight", "px4", "mavlink/mission", "planning/airspace", "model/zones.py")
TESTS = ("flight", "px4", "mavlink", "planning", "model")


def in_child(function):
    """Return the function's result from a forked process, or None if that process has died."""
    reading, writing = os.pipe()
    if (pid := os.fork()) == 0:
        try:
            with os.fdopen(writing, "wb") as stream:
                pickle.dump(function(), stream)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as stream:
        data = stream.read()
    os.waitpid(pid, 0)
    return pickle.loads(data) if data else None


def passes(test):
    return not any(report.failed for report in runtestprotocol(test, log=False))


class Plugin:
    def __init__(self, switch, options):
        self._switch, self._options = switch, options
        self._traces = []
        self.verdicts = {}

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            pytest.exit("the tests cannot be collected")
        from aoi_planner import solve

        solve([[0, 1, 2], [1, 0, 1], [2, 1, 0]], "exact")  # The children inherit the kernels.
        for test in session.items:
            is_green, seconds, noted = in_child(lambda test=test: self._trace(test))
            if not is_green:
                pytest.exit(f"{test.nodeid} fails without any mutant")
            self._traces.append((seconds, test, noted))
        self._traces.sort(key=lambda trace: trace[0])
        for number, mutant in enumerate(self._switch.mutants):
            if not self._options.only or describe(mutant) in self._options.only:
                self.verdicts[mutant, number] = self._judge(number)
        return True

    def _trace(self, test):
        self._switch.noted.clear()
        began_s = time.process_time()
        return passes(test), time.process_time() - began_s, self._switch.noted

    def _judge(self, number):
        tests = [(seconds, test) for seconds, test, noted in self._traces if number in noted]
        if not tests:
            return "unreached"
        # The tests that are named after the mutant's file are the likeliest to kill it.
        own = f"test_{Path(self._switch.mutants[number].path).name}"
        tests.sort(key=lambda entry: entry[1].path.name != own)
        return in_child(lambda: self._try(number, tests)) or "killed"

    def _try(self, number, tests):
        self._switch.active = number
        for seconds, test in tests:
            if time.process_time() > self._options.budget:
                break
            signal.setitimer(signal.ITIMER_PROF, 4 * seconds + 1)  # The signal ends the process.
            if not passes(test):
                return "killed"
        return "survived"


def describe(mutant):
    return f"{mutant.path}:{mutant.line}: {mutant.change}"


def listed_survivors(path):
    lines = Path(path).read_text().splitlines()
    return {line.split(" ", 1)[1] for line in lines if line.startswith(("survived", "unreached"))}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", nargs="+", default=[f"aoi_planner/{s}" for s in SOURCES])
    parser.add_argument("--tests", nargs="+", default=[f"test/{name}" for name in TESTS])
    parser.add_argument("--budget", type=float, default=5.0, help="processor seconds a mutant")
    parser.add_argument("--only", type=listed_survivors, help="an earlier output, to try again")
    options = parser.parse_args()
    os.chdir(ROOT)
    sys.path.insert(0, str(ROOT))
    os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
    paths = map(Path, options.source)
    files = [f for path in paths for f in (sorted(path.rglob("*.py")) if path.is_dir() else [path])]
    plugin = Plugin(mutants.install(files), options)
    pytest.main(["-qq", "--tb=line", "-p", "no:cacheprovider", *options.tests], [plugin])
    totals, dead = Counter(), Counter()
    for (mutant, _), verdict in plugin.verdicts.items():
        totals[mutant.path] += 1
        dead[mutant.path] += verdict == "killed"
        if verdict != "killed":
            print(verdict, describe(mutant))
    for path, total in totals.items():
        print(f"{dead[path]:5} of {total:4} in {path}")
    print(f"{dead.total()} of {totals.total()} mutants died")


if __name__ == "__main__":
    main()
