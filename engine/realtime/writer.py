"""The log writer's process: it empties the ring into the journal, and into other sinks."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..logs import Sink
from ..logs.files import finish_journal
from ..logs.journal import Appender
from .panel import Panel
from .shared import ARMED, PUBLISHED, Shared

_INTERVAL = 0.1  # s; also about the most that is lost if this process is killed.


@dataclass(frozen=True)
class Job:
    shared: Shared
    journal: Path | None
    sinks: Sequence[Sink]
    panel: Panel | None = None


class Drain:
    def __init__(self, job: Job) -> None:
        self.job = job
        self.file = Appender(job.journal) if job.journal else None
        self.taken = 0
        self.span: list[int] | None = None
        self.notes: list[str] = []
        self._stored = job.shared.layout.start
        self._why = "the disk was too slow"
        self._changes: list[dict[str, Any]] = []

    def step(self) -> None:
        shared = self.job.shared
        published = int(shared.status[PUBLISHED])
        self._store_changes()
        if (taken := shared.take(self.taken, published)) is None:
            return
        self.taken, (_, self.span, samples) = published, taken
        try:
            if self.file:
                self.file.append(self.span, samples)
            self._note_gap(self.span[0])
            self._stored = self.span[1]
        except OSError as error:
            self._why = str(error.strerror or error)
        for sink in self.job.sinks:
            sink.write(samples)

    def _store_changes(self) -> None:
        """Before the samples that they bear on. What the disk refuses is tried again."""
        if self.job.panel and not self._changes:
            self._changes = self.job.panel.take_notes(self.job.shared.layout.base)
        with suppress(OSError):
            if self.file and self._changes:
                self.file.append_changes(self._changes)
            self._changes = []

    def close(self) -> None:
        outcome = self.job.shared.outcome or "the loop's process was killed"
        self._note_gap(self.span[1] if self.span else 0)
        self._store_changes()
        if self._changes:
            self.notes.append(f"the log lacks the changes from t = {self._changes[0]['time']} s on")
            self.job.shared.notes = f"{self.notes[-1]}\n{self.job.shared.notes}"
        for sink in self.job.sinks:
            sink.close(outcome)
        if self.file and self.job.journal:
            try:
                self.file.close(outcome, self.job.shared.notes, self.span)
                finish_journal(self.job.journal)
            except (OSError, RuntimeError, ValueError) as error:
                cause = getattr(error, "strerror", None) or error
                self.notes.append(f"the log stays a journal, which only read_log opens: {cause}")

    def _note_gap(self, until: int) -> None:
        if until > self._stored:
            first, last = (
                float(tick * self.job.shared.layout.base) for tick in (self._stored, until)
            )
            self.notes.append(f"the log has a gap from {first:g} s to {last:g} s: {self._why}")


def work(job: Job, ready: Callable[[], threading.Event]) -> tuple[Sequence[Sink], list[str]]:
    drain, status = Drain(job), job.shared.status
    loop_done = ready()
    while not loop_done.wait(_INTERVAL):
        drain.step()
    drain.step()
    # If the loop died with the outputs live, the supervisor has the outcome to tell.
    while job.shared.may_yet_be_made_safe:
        time.sleep(0.01)
    if status[ARMED] and not job.shared.outcome:
        job.shared.outcome = (
            "the loop and the supervisor were both killed; NO safe values were written"
        )
    drain.close()
    return job.sinks, drain.notes
