"""`rategraph sweep`."""

import time
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rategraph.engine import BadValue, RunFault
from rategraph.engine.executor import Progress, unwatched
from rategraph.engine.problems import Place, located
from rategraph.engine.realtime.system import tell

from ..terminal import progress_bar
from . import spreadsheets, tables
from .entries import Values
from .model import Entry
from .pools import Cluster, Local, Pool
from .reader import read_study
from .results import Results, Series
from .search import Search, Tables, library
from .store import Store
from .sweep import Sweep, cases_of


@dataclass
class Campaign:
    sweep: Sweep
    pool: Pool
    store: Store
    progress: Progress

    def series(
        self, wanted: list[tuple[Entry, Values]], progress: Progress, logged: bool = False
    ) -> list[Series]:
        """`logged` keeps the log of each graph's first run."""
        groups = [cases_of(self.sweep.study, *pair) for pair in wanted]
        cases = [case for group in groups for case in group]
        first = {case.entry.label: case for case in reversed(cases)} if logged else {}
        outcomes = iter(self.sweep.run(cases, self.pool, self.store, progress, [*first.values()]))
        return [Series(group, [next(outcomes) for _ in group]) for group in groups]

    def tuned(self, entry: Entry) -> Search:
        study = self.sweep.study
        assert study.goal is not None
        others = [(study.entries[n], study.entries[n].variants[0]) for n in study.compared_with()]

        def evaluate(points: list[Values]) -> list[Tables]:
            done, budget = len(search.trials), search.goal.budget
            self.progress(f"tuning {entry.label}: {done} of {budget}", done / budget)
            if not points:
                return []
            series = self.series([*others, *((entry, values) for values in points)], unwatched)
            return [partial(Results(study, series).table, one) for one in series[len(others) :]]

        search = Search(entry, study.goal, evaluate)
        search.run()
        return search


def run_study(
    path: Path, out: Path, jobs: int | None, cluster: str | None, force: bool, figures: str | None
) -> None:
    began = time.perf_counter()
    with progress_bar() as progress:
        sweep = Sweep(study := read_study(path))
        with located(Place(str(path))):
            if study.goal and study.goal.method == "tpe":
                library()
        with closing(Cluster(cluster) if cluster else Local(jobs)) as pool:
            campaign = Campaign(sweep, pool, store := Store(out, study.path.name, force), progress)
            try:
                searches = {n: campaign.tuned(e) for n, e in study.entries.items() if e.tune}
                wanted = [
                    (entry, values)
                    for label, entry in study.entries.items()
                    for values in ([searches[label].best.values] if entry.tune else entry.variants)
                ]
                results = Results(study, campaign.series(wanted, progress, logged=True))
            except KeyboardInterrupt:
                tell(f"{sweep.made} new runs are kept in {out}; give the same command to go on")
                raise
    first = {series.entry.label: series for series in reversed(results.series)}
    logs = {
        first[label].label: sweep.log_path(first[label].cases[0], store) for label in study.entries
    }
    store.tidy(list(logs.values()))
    spreadsheets.write_results(results, out / "results.csv")
    if study.traces:
        spreadsheets.write_traces(results, out / "traces.csv")
    if searches:
        spreadsheets.write_trials(list(searches.values()), out / "tuning.csv")
    runs = sum(len(series.cases) for series in results.series)
    took = time.perf_counter() - began
    kept = f"; {runs - sweep.made} were known already" * (runs > sweep.made and not searches)
    print(f"simulated {sweep.made} runs in {took:.3g} s{kept}")
    _print(results, list(searches.values()))
    print(f"\nresults: {out / 'results.csv'}")
    try:
        from ..report.study import write_study_report

        write_study_report(results, list(searches.values()), logs, out, figures)
    except BadValue as missing:
        tell(f"there is no report: {missing}")
    if all(series.failures == len(series.cases) for series in results.series):
        raise RunFault("every run failed", 0.0, "")


def _print(results: Results, searches: list[Search]) -> None:
    study = results.study
    for table in (
        *([tables.optima(searches)] if searches else []),
        *([tables.summary(results)] if study.metrics else []),
        *(tables.by_condition(results, name) for name in tables.headline(study)),
        *tables.recoveries(results),
        tables.failures(results, 5),
    ):
        if table.rows:
            table.print()
