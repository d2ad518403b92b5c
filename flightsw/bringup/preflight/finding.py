"""The result of one check."""

from dataclasses import dataclass
from typing import Literal

Verdict = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class Finding:
    check: str
    verdict: Verdict
    text: str


def judge(check: str, measured: str, fix: str, if_bad: Verdict = "failed") -> Finding:
    """With nothing to fix, it is ok."""
    return Finding(check, if_bad, f"{measured}. {fix}") if fix else Finding(check, "ok", measured)


def all_passed(findings: list[Finding]) -> bool:
    return all(finding.verdict != "failed" for finding in findings)
