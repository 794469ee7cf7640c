"""Defines a finding: one line of the preflight check, or what the battery guard has to say."""

from enum import IntEnum
from typing import NamedTuple


class Verdict(IntEnum):
    """How serious a finding is. Only what is plainly unsafe fails."""

    PASS = 0
    WARN = 1
    FAIL = 2


class Finding(NamedTuple):
    """Says what was found about one subject and, unless it passes, what to do."""

    verdict: Verdict
    subject: str
    text: str

    def __str__(self) -> str:
        return f"{self.verdict.name} {self.subject}: {self.text}"


def are_findings(text: str) -> bool:
    """Return whether a reply lists findings, and is not the reason why there are none."""
    return text.partition(" ")[0] in Verdict.__members__
