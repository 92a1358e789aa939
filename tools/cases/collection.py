"""A test file and its cases, as pytest sees them."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from rategraph.engine import GraphError

from .files import Case, read_cases
from .plots import plot_failures
from .running import run_case


class CaseFile(pytest.File):
    def collect(self) -> Iterator["CaseItem"]:
        try:
            cases = read_cases(self.path)
        except GraphError as error:
            raise self.CollectError(str(error)) from None
        for case in cases:
            yield CaseItem.from_parent(self, name=case.name, case=case)


class CaseItem(pytest.Item):
    def __init__(self, *, case: Case, **node: Any) -> None:
        super().__init__(**node)
        self.case = case

    def runtest(self) -> None:
        try:
            failures = run_case(self.case)
        except GraphError as error:
            lines = [str(error)]
        else:
            lines = list(map(str, failures))
            if folder := self.config.getoption("rategraph_plot"):
                lines += [f"plot: {path}" for path in plot_failures(self.case, failures, folder)]
        if lines:
            pytest.fail("\n".join(lines), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, self.case.place.line - 1, self.name
