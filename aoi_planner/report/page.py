"""Writes a report as one HTML file, which has no scripts and needs no network.

The template escapes every value, and the page's policy forbids all but its own styles. So no name
of a device can be anything but text.
"""

from collections.abc import Iterator
from pathlib import Path

from jinja2 import Environment, StrictUndefined

from aoi_planner.core.text import named
from aoi_planner.report import chart, words
from aoi_planner.report.report import FlightTotals, Report

_MOST_BREACHES = 2000  # Beyond this many, the page lists the longest. JSON and CSV have all.


def dump_html(report: Report, version: str) -> Iterator[str]:
    """Yield the text of the page in pieces. It names this version of the package as its maker."""
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = environment.from_string(Path(__file__).with_name("report.html").read_text("utf-8"))
    breaches = [(device.name, breach) for device in report.devices for breach in device.breaches]
    longest = sorted(breaches, key=lambda entry: -entry[1].overdue_s)[:_MOST_BREACHES]
    return template.generate(
        report=report,
        period=report.period,
        breaches=sorted(longest, key=lambda entry: entry[1].from_s),
        breach_count=len(breaches),
        totals=FlightTotals.of(report.flights),
        aircraft=sorted({(flight.vehicle, flight.aircraft) for flight in report.flights}),
        time_ticks=chart.time_ticks(report.period),
        version=version,
        chart=chart,
        words=words,
        named=named,
    )
