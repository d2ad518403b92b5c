"""A campaign's folder. Each outcome is a line of JSON, written as it comes, so it can resume."""

import contextlib
import csv
import fcntl
import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

from flightsw.analysis.campaign.cases import Outcome
from flightsw.analysis.campaign.design import Design
from flightsw.config.writer import toml_value
from flightsw.errors import UsageError
from flightsw.log.export import as_text
from flightsw.version import RELEASES, VERSION

JOURNAL_VERSION = 1
_MEASURES = [
    "final_error_deg",
    "rms_error_deg",
    "overshoot_deg",
    "settling_time_s",
    "final_rate_rad_s",
    "saturated_fraction",
]


class Journal:
    def __init__(self, folder: Path, design: Design, overwrite: bool) -> None:
        self.csv_path, self._path = folder / "results.csv", folder / "cases.jsonl"
        self._design = design
        releases = {_heading(design, release): release for release in RELEASES}
        folder.mkdir(parents=True, exist_ok=True)
        foreign = self.csv_path.exists() and not self._path.exists()
        if foreign and not overwrite:
            raise UsageError(f"{self.csv_path} already exists. Choose another --output.")
        self._file = self._path.open("a+b", buffering=0)
        try:
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(f"another campaign is running in {folder}.") from None
        self._file.seek(0)
        if overwrite or not (heading := self._file.readline()):
            self._file.truncate(0)
            self._file.write(heading := _heading(design, VERSION))
        if heading not in releases:
            raise UsageError(
                f"{folder} holds another campaign. Change --output, or add --overwrite."
            )
        self.begun_by = releases[heading]
        self.done, whole_bytes = 0, len(heading)
        for line, _ in self._lines():
            self.done, whole_bytes = self.done + 1, whole_bytes + len(line)
        self._file.truncate(whole_bytes)

    def add(self, outcome: Outcome) -> None:
        self._file.write(json.dumps(asdict(outcome)).encode() + b"\n")
        self.done += 1

    def outcomes(self) -> Iterator[Outcome]:
        return (outcome for _, outcome in self._lines())

    def write_csv(self) -> None:
        keys = self._design.keys
        with self.csv_path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerow(
                ["case", *map(as_text, keys), "passed", "outcome", *_MEASURES, "reason"]
            )
            for each in self.outcomes():
                values = [_cell(each.varied[key]) for key in keys]
                measures = [each.measures.get(name) for name in _MEASURES]
                passed = int(not each.reason)
                writer.writerow(
                    [each.case, *values, passed, each.outcome, *measures, as_text(each.reason)]
                )

    def close(self) -> None:
        self._file.close()

    def _lines(self) -> Iterator[tuple[bytes, Outcome]]:
        """Up to the first that was cut short or damaged."""
        with self._path.open("rb") as file, contextlib.suppress(ValueError, TypeError):
            file.readline()
            for case, line in enumerate(file):
                outcome = Outcome(**json.loads(line))
                if outcome.case != case or not line.endswith(b"\n"):
                    return
                yield line, outcome


def _cell(value: Any) -> Any:
    return as_text(value) if isinstance(value, str) else toml_value(value)


def _heading(design: Design, release: str) -> bytes:
    return (
        json.dumps({"version": JOURNAL_VERSION, "design": _digest(design, release)}).encode()
        + b"\n"
    )


def _digest(design: Design, release: str) -> str:
    """Of all that decides the results, a user's law file included."""
    facts = asdict(design)
    facts["table"].get("target", {}).pop("read_as", None)
    text = json.dumps([release, facts], default=str)
    digest = hashlib.sha256(text.encode())
    for file in re.findall(r'"([^"]+\.py):\w+"', text):
        with contextlib.suppress(OSError, ValueError):
            digest.update(Path(json.loads(f'"{file}"')).read_bytes())
    return digest.hexdigest()
