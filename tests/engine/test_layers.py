import re

import pytest

from support import ROOT


@pytest.mark.parametrize(("folder", "above"), [("engine", "blocks|tools"), ("blocks", "tools")])
def test_imports_go_one_way(folder, above):
    sources = list((ROOT / folder).rglob("*.py"))
    upward = re.compile(rf"^\s*(from|import) (rategraph\.|\.\.+)({above})\b", re.M)
    assert sources
    assert [path.name for path in sources if upward.search(path.read_text("utf-8"))] == []
