"""Keeps the latest diagnostics of the patrol's nodes, and tells from them which nodes are alive.

Each of our nodes reports every second. DDS takes far longer to notice a process that was killed.
"""

from collections.abc import Collection
from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray

from aoi_planner.nodes.diagnostics import ERROR, OK

SILENCE_S = 2.5
"""A node that has not reported for this long counts as lost."""


class Report(NamedTuple):
    """Holds one diagnostic status."""

    level: str
    """It is `ok`, `warning` or `error`."""
    text: str
    values: dict[str, str]
    heard_s: float


class Health:
    """Holds the statuses of each node, by the last part of their names."""

    def __init__(self) -> None:
        self._nodes: dict[str, dict[str, Report]] = {}

    def hear(self, message: DiagnosticArray, namespaces: Collection[str], now_s: float) -> None:
        """Take the statuses of the nodes in these namespaces, which have no final slash."""
        for status in message.status:
            namespace, slash, _ = status.hardware_id.rpartition("/")
            if slash and namespace in namespaces:
                level = (
                    "ok" if status.level == OK else "error" if status.level >= ERROR else "warning"
                )
                values = {pair.key: pair.value for pair in status.values}
                reports = self._nodes.setdefault(status.hardware_id, {})
                reports[status.name.rpartition(": ")[2]] = Report(
                    level, status.message, values, now_s
                )

    def forget_the_old(self, now_s: float) -> None:
        """Drop every status that is no longer being reported."""
        fresh = (
            (
                node,
                {
                    name: report
                    for name, report in reports.items()
                    if now_s - report.heard_s < SILENCE_S
                },
            )
            for node, reports in self._nodes.items()
        )
        self._nodes = {node: reports for node, reports in fresh if reports}

    def of_the_node_with(self, status: str, namespace: str) -> dict[str, Report]:
        """Return all statuses of the node in this namespace that has this one, if it is alive."""
        own = (
            report for node, report in self._nodes.items() if node.rpartition("/")[0] == namespace
        )
        return next((reports for reports in own if status in reports), {})


def problems(reports: dict[str, Report]) -> list[dict[str, str]]:
    """Return the statuses that are not OK, as the page takes them."""
    return [
        {"about": name, "level": report.level, "text": report.text}
        for name, report in reports.items()
        if report.level != "ok"
    ]
