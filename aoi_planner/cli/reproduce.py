"""Implements `aoi-planner reproduce`, which repeats the experiment of arXiv 2505.14968.

It solves random scenarios with the paper's algorithms and with our `auto`, and writes the paper's
tables I and II and figures 4 to 6. The scenarios are our own, so the tables show the paper's
numbers in brackets for comparison.
"""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from tqdm import tqdm

from aoi_planner.core.arrays import Floats
from aoi_planner.core.errors import InputError
from aoi_planner.formats.files import make_folder, write_atomically
from aoi_planner.reproduction.experiment import (
    LKH,
    ONE_LOOP,
    PAPER_MEANS,
    PAPER_OPTIMAL,
    SETUPS,
    Results,
    run_setup,
)
from aoi_planner.reproduction.figures import write_ratio_figure, write_time_figure
from aoi_planner.reproduction.scenarios import scenario
from aoi_planner.routing.solve import solve

# These runs are not in the paper. They are shown after the paper's algorithms.
_OURS = (ONE_LOOP, "auto")


def run(arguments: Namespace) -> None:
    """Run the experiment, write the tables and figures into the folder, and print the tables."""
    count, folder = arguments.scenarios, arguments.output
    if count < 1:
        raise InputError(f"--scenarios must be at least 1, not {count}")
    make_folder(folder)
    try:
        # This fails early if HiGHS is missing, which `exact` needs. It also loads the solver, so
        # that the measured times leave that out.
        solve(scenario("grid", 20, 0), "exact")
    except ValueError as error:
        raise InputError(str(error)) from None
    with tqdm(total=count * len(SETUPS), unit="scenario", disable=None) as bar:
        results = {setup: run_setup(*setup, count, bar.update) for setup in SETUPS}
    tables = _tables(list(results.values()), count)
    write_atomically(folder / "tables.md", tables + "\n")
    _write_figures(folder, results)
    print(f"{tables}\n\nThe tables and figures 4 to 6 are in {folder}.")


def _tables(results: Sequence[Results], count: int) -> str:
    """Return tables I and II as Markdown. `results` is in the order of `SETUPS`."""

    def table(
        paper: Mapping[str, Sequence[float]], measure: Callable[[Floats], float], form: str
    ) -> str:
        rows = [["Scenario", *paper, *_OURS]]
        for k, ((devices, layout), result) in enumerate(zip(SETUPS, results, strict=True)):
            ours = {name: format(measure(ratios), form) for name, ratios in result.ratios.items()}
            beside = [f"{ours[name]} ({column[k]:{form}})" for name, column in paper.items()]
            rows.append([f"{devices} {layout}", *beside, *(ours[name] for name in _OURS)])
        return _markdown(rows)

    parts = [
        f"{count} random scenarios a row. In brackets: the paper's figures, on its own scenarios.",
        "Table I: mean MAI over the single-loop optimum. Drop-offs take auto below 1.",
        table(PAPER_MEANS, lambda ratios: ratios.mean(), ".3f"),
        "Table II: percent of scenarios at least as fresh as the single-loop optimum.",
        table(PAPER_OPTIMAL, lambda ratios: 100 * (ratios < 1 + 1e-9).mean(), ".0f"),
    ]
    if LKH != "LKH":
        parts.append("LKH is not installed (the 'lkh' extra), so our tsp stands in for it.")
    return "\n\n".join(parts)


def _markdown(rows: list[list[str]]) -> str:
    """Return the rows as a Markdown table with aligned columns. The first row is the header."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)


def _write_figures(folder: Path, results: Mapping[tuple[int, str], Results]) -> None:
    """Write figures 4 and 5, the MAI ratios at 8 and 20 devices, and figure 6, the run times."""
    for number, size in ((4, 8), (5, 20)):
        panels = {name: row.ratios for (devices, name), row in results.items() if devices == size}
        title = f"Figure {number}: {size} devices"
        write_ratio_figure(folder / f"figure{number}.png", title, panels, (*PAPER_MEANS, *_OURS))
    times = {f"{devices} {layout}": row.seconds for (devices, layout), row in results.items()}
    names = (*PAPER_OPTIMAL, "exact", *_OURS)
    write_time_figure(folder / "figure6.png", "Figure 6: time to find a route", times, names)
