import textwrap

import pytest
from hypothesis import HealthCheck, settings

from rategraph.engine import GraphError, Simulation, load

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into a fresh working folder. Line 1 is the first line with text."""
    monkeypatch.chdir(tmp_path)

    def write(text, name="graph.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write


@pytest.fixture
def simulate(write):
    def simulate(text, duration=None, overrides=None, blocks=(), **options):
        return Simulation(load(write(text), overrides, blocks=blocks), **options).run(duration)

    return simulate


@pytest.fixture
def refused(write):
    """The message with which a graph is refused."""

    def refused(text, overrides=None, blocks=(), **options):
        with pytest.raises(GraphError) as caught:
            Simulation(load(write(text), overrides, blocks=blocks), **options)
        return str(caught.value)

    return refused
