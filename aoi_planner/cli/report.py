"""Implements `aoi-planner report`, which says from a history whether the age limits were met."""

import sys
import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from pathlib import Path

from aoi_planner import __version__
from aoi_planner.core.errors import InputError, blaming
from aoi_planner.core.text import named
from aoi_planner.formats.files import write_atomically
from aoi_planner.report import words
from aoi_planner.report.document import dump_json
from aoi_planner.report.period import Period, parse_moment_s, time_zone
from aoi_planner.report.report import FlightTotals, Report, make_report, reading, recorded_period
from aoi_planner.report.tables import csv_tables, series_table

_FORMATS = (".json", ".csv", ".html")
_MOST_DEVICES = 12  # The summary lists this many, with the worst first.


def run(arguments: Namespace) -> None:
    """Print the summary or the JSON of a report, and write the files that were asked for."""
    history, written = arguments.history.expanduser(), []
    for path in arguments.output:
        _check_target(path, _FORMATS, history)
    if arguments.series:
        _check_target(arguments.series, (".csv",), history)
        if arguments.series.resolve() in [path.resolve() for path in arguments.output]:
            raise InputError(f"--series and -o both name {arguments.series}")
    with blaming("--timezone"):
        zone = time_zone(arguments.timezone)
    with reading(history) as database:
        report = make_report(database, _asked_period(arguments, recorded_period(database, zone)))
        if arguments.series:
            write_atomically(arguments.series, series_table(database, report))
            written.append(arguments.series)
    for path in arguments.output:
        written += _write(report, path)
    if arguments.json:
        sys.stdout.writelines(dump_json(report))
    else:
        print(*_summary(report), *(f"Wrote {path}" for path in written), sep="\n")


def _check_target(path: Path, formats: tuple[str, ...], history: Path) -> None:
    if path.suffix.lower() not in formats:
        raise InputError(f"cannot write {path}: its extension must be {' or '.join(formats)}")
    if path.expanduser().resolve() == history.resolve():
        raise InputError(f"cannot write {path}: it is the history itself")


def _asked_period(arguments: Namespace, recorded: Period) -> Period:
    """Return the period between `--from` and `--to`. One that has a beginning runs until now."""
    now_s = max(time.time(), recorded.to_s)  # A sped-up simulation is ahead of the time of day.
    from_s, to_s, zone = recorded.from_s, recorded.to_s, recorded.zone
    if arguments.since:
        with blaming("--from"):
            from_s, to_s = parse_moment_s(arguments.since, zone, now_s, is_an_end=False), now_s
    if arguments.until:
        with blaming("--to"):
            to_s = parse_moment_s(arguments.until, zone, now_s, is_an_end=True)
        if arguments.since and to_s <= from_s:
            raise InputError("--to must be after --from")
    return Period(from_s, min(to_s, now_s), zone)


def _write(report: Report, path: Path) -> list[Path]:
    """Write the report in the format of the path's extension, and return the files written."""
    if path.suffix.lower() == ".csv":
        files = {path.with_stem(path.stem + end): text for end, text in csv_tables(report).items()}
    elif path.suffix.lower() == ".json":
        files = {path: dump_json(report)}
    else:
        from aoi_planner.report.page import dump_html

        files = {path: dump_html(report, __version__)}
    for target, text in files.items():
        write_atomically(target, text)
    return list(files)


def _summary(report: Report) -> Iterator[str]:
    period = report.period
    yield f"From {period.text(period.from_s)} to {period.text(period.to_s)} (zone {period.zone})"
    yield from report.gaps
    yield words.verdict(report)
    if report.devices:
        yield from ("", *_device_lines(report))
    if causes := report.causes:
        yield ""
        rows = [
            (total.cause.value, str(total.breaches), words.time_text(total.overdue_s))
            for total in causes
        ]
        names = ["Devices", *(_plain(named(total.devices, 4)) for total in causes)]
        lines = _aligned([("Cause", "Breaches", "Overdue"), *rows])
        yield from (f"{line}  {listed}" for line, listed in zip(lines, names, strict=True))
    yield from ("", f"Flown: {words.flights_text(FlightTotals.of(report.flights))}")


def _device_lines(report: Report) -> Iterator[str]:
    rows = [
        (
            _plain(device.name)[:40],
            words.limit_text(device),
            words.time_text(device.latest.predicted_s),
            words.time_text(device.worst_age_s),
            words.share_text(device),
            str(device.breach_count),
        )
        for device in report.devices[:_MOST_DEVICES]
    ]
    yield from _aligned(
        [("Device", "Limit", "Predicted", "Worst age", "Within", "Breaches"), *rows]
    )
    if (more := len(report.devices) - _MOST_DEVICES) > 0:
        yield f"and {more} more, none of which was overdue for longer"


def _plain(text: str) -> str:
    """Return a name without the characters that would command a terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the rows as a table, with the first column to the left and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
