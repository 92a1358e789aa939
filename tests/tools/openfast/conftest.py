import shutil
from pathlib import Path

import pytest

from rategraph.tools.export import discon

import decks

GRAPH = """
rig: rig.yaml
duration: 1 s
rates: {control: 20 Hz}
parameters: {gain: 1e-8}
blocks:
  load:  {type: DaqIn, rate: control, channels: load1}
  gain:  {type: Gain, gain: [$gain, 0, 0], unit: rad}
  servo: {type: ServoOut, channels: [pitch1, pitch2, pitch3]}
wires: [load -> gain -> servo]
log: {load: load}
"""
RIG = """
openfast: deck/main/turbine.fst
inputs: {load1: {record: 30}}
outputs: {pitch1: &first {record: 42, min: -1 rad, max: 1 rad, max_rate: 99 rad/s, safe: 0 rad},
          pitch2: {<<: *first, record: 43},
          pitch3: {<<: *first, record: 44}}
"""
_LIBRARIES = {}


@pytest.fixture
def rig(write, tmp_path, monkeypatch, stand_in_package):
    """Writes a graph and a deck. Gives a function that writes the rig, with more from line 6 on."""
    decks.write_deck(tmp_path / "deck/main/turbine.fst")
    shutil.copy(stand_in_package / "rosco/lib/libdiscon.so", "deck/main/collective.so")
    decks.install_programs(tmp_path, monkeypatch)
    write(GRAPH)

    def contents(model, for_this_cpu, build=discon.contents):  # Each library is linked only once.
        if (key := discon.identity(model)) not in _LIBRARIES:
            _LIBRARIES[key] = build(model, for_this_cpu)
        return _LIBRARIES[key]

    monkeypatch.setattr(discon, "contents", contents)

    def rig(more="log: {moment: RootMyc1}"):
        Path("rig.yaml").write_text(RIG.lstrip() + more + "\n", "utf-8")

    rig()
    return rig
