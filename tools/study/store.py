"""The outcomes of finished runs, kept in the sweep's folder under a hash of each run's inputs.

`runs.jsonl` has a line of JSON that names the study, and then one for each run. It is only ever
appended to, so an interruption costs at most the line being written.
"""

import json
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from rategraph.engine.files import write_whole, writing
from rategraph.engine.logs import as_entries, warnings_in
from rategraph.engine.problems import Place, refusal

from .job import Outcome

_JOURNAL = "runs.jsonl"
_OPTIONAL_OUTPUTS = ("traces.csv", "tuning.csv", "report.html")
_OUTPUTS = (_JOURNAL, "results.csv", *_OPTIONAL_OUTPUTS, "logs", "figures")


class Store:
    def __init__(self, folder: Path, study: str, force: bool) -> None:
        self.folder, self._path = folder, folder / _JOURNAL
        self._outcomes: dict[str, Outcome] = {}
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
            lines = self._path.read_bytes().split(b"\n") if self._path.exists() else [b""]
        head = json.dumps({"version": 1, "study": study}).encode()
        if lines[0].strip() != head:
            if not force and any((folder / name).exists() for name in _OUTPUTS):
                remedy = "choose another folder, or replace them with --force"
                cause = f"this folder holds other results than those of {study}"
                raise refusal(Place(str(folder)), cause, remedy)
            write_whole(self._path, head + b"\n")
        for line in lines[1:] if lines[0].strip() == head else ():
            with suppress(ValueError, LookupError, TypeError):  # The line was cut short.
                entry = json.loads(line)
                outcome = Outcome(entry["figures"], entry["until"], warnings=warnings_in(entry))
                self._remember(entry["key"], outcome)

    def find(self, key: str) -> Outcome | None:
        return self._outcomes.get(key)

    def add(self, key: str, outcome: Outcome, logs: list[Path]) -> None:
        """A failed run is not written to the journal, so that the next sweep tries it again."""
        self._remember(key, outcome)
        if outcome.reason:
            return
        for log in logs:
            with writing(log):
                log.parent.mkdir(exist_ok=True)
            write_whole(log, outcome.log or b"")  # A log that was too large is left empty.
        entry = {"key": key, "figures": outcome.figures, "until": outcome.until}
        entry["warnings"] = as_entries(outcome.warnings)
        with writing(self._path), self._path.open("ab") as file:
            file.write(b"\n" + json.dumps(entry).encode())

    def _remember(self, key: str, outcome: Outcome) -> None:
        known = self._outcomes[key].figures if key in self._outcomes else {}
        self._outcomes[key] = replace(outcome, figures=known | outcome.figures, log=None)

    def log_path(self, label: str, key: str) -> Path:
        return self.folder / "logs" / f"{re.sub(r'[^A-Za-z0-9]+', '_', label)[:40]}-{key[:8]}.h5"

    def tidy(self, logs: list[Path]) -> None:
        """Removes an earlier sweep's outputs, except results.csv, figures and the given logs."""
        stale = [p for p in self.folder.glob("logs/*-" + "[0-9a-f]" * 8 + ".h5") if p not in logs]
        for path in (*stale, *(self.folder / name for name in _OPTIONAL_OUTPUTS)):
            with suppress(OSError):
                path.unlink()
