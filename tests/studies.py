"""Shorthand for the tests of sweeps. The study is study.yaml, and its folder is out."""

import csv
from pathlib import Path
from unittest import mock

from typer.testing import CliRunner

from rategraph.tools.cli import app
from rategraph.tools.study.command import run_study
from rategraph.tools.study.job import perform

LAG = """
duration: 10 s
rates: {r: 100 Hz}
parameters: {tau: 1 s, size: 1}
blocks:
  target: {type: Constant, value: $size}
  lag:    {type: TransferFunction, num: [1], den: [$tau, 1], domain: s}
  noise:  {type: Noise}
wires: [target -> lag]
log: {target: target, y: lag, noise: noise}
"""


def command(*options, out="out"):
    return CliRunner().invoke(app, ["sweep", "study.yaml", "--out", out, *options])


def sweep(study="study.yaml", force=False):
    """In this process and without the report, for speed. Gives the number of runs made."""
    made = []

    def run(self, work):
        for number, pair in enumerate(work):
            made.append(number)
            yield number, perform(*pair)

    with (
        mock.patch("rategraph.tools.study.pools.Local.run", run),
        mock.patch("rategraph.tools.study.command.write_study_report"),
        mock.patch("rategraph.tools.study.command.FirstRuns"),
    ):
        run_study(Path(study), Path("out"), None, None, force, None)
    return len(made)


def rows(out="out"):
    with open(f"{out}/results.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def measured(out="out"):
    journal = Path(out, "runs.jsonl")
    return journal.read_text().count('"figures"') if journal.exists() else 0
