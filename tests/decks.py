"""A small deck for the stand-in of OpenFAST, and shorthand for the tests of OpenFAST rigs."""

import os
import shlex
import sys
import textwrap
from pathlib import Path

from rategraph.tools.export.build import compiler

from exported import build
from support import ROOT

MAIN = """
    A turbine for the tests, with DT in its title
    --- time ---
    60        TMax        - seconds
    0.0125    DT          - seconds
    1         CompInflow  - switch
    1         CompServo   - switch
    "../parts/structure.dat"  EDFile
    "../parts/inflow.dat"     InflowFile
    servo.dat ServoFile   - a name needs no quotes
    "unused"  AeroFile
    default   DT_Out      - seconds
    30        TStart
    2         OutFileFmt
    False     TabDelim
    "ES10.3E2" OutFmt
    "none"    Trouble
    0.5       TroubleTime
"""
STRUCTURE = """
    0     BlPitch(1)  - degrees
    0     BlPitch(2)  - degrees
    0     BlPitch(3)  - degrees
    9     RotSpeed    - rpm
    50    TipRad
    -4    OverHang
    -30   ShftTilt
    1     Twr2Shft
    77    TowerHt
    "blades/blade.dat"  BldFile
          OutList     - the outputs
    "RotSpeed"        - of the rotor
    "RootMyc1"
    END
"""
INFLOW = """
    1     WindType
    80    WindVziList
    8     HWindSpeed
    1     RefHt
    0     PLExp
    "unused"  FileName_BTS
          OutList
    END
"""
SERVO = """
    default  DT   - seconds
    5     PCMode
    5     VSContrl
    0     YCMode
    0     HSSBrMode
    "collective.so"  DLL_FileName
    "pitch.in"  DLL_InFile
    "DISCON"    DLL_ProcName
    default  DLL_DT  - seconds
    999   BPCutoff
    1     Ptch_Cntrl
          OutList
    END
"""
#: For tests/tools/export/collective.c, which reads only the first number.
CONTROLLER = """
    0.25    ! Pitch            - rad
    1       ! LoggingLevel     - switch
    1       ! IPC_ControlMode  - switch
    0  0    ! IPC_KP           - gains
    5  0    ! IPC_KI           - gains
    0  0    ! IPC_aziOffset    - rad
"""
FILES = {
    "../parts/structure.dat": STRUCTURE,
    "../parts/blades/blade.dat": "7  Mass",
    "../parts/inflow.dat": INFLOW,
    "servo.dat": SERVO,
    "pitch.in": CONTROLLER,
}
#: Where the shipped rigs look in the package `rosco`.
_SHIPPED_DECKS = ("NREL-5MW/NREL-5MW.fst", "NREL_2p8_127/NREL-2p8-127.fst")


def write_deck(main):
    main.parent.mkdir(parents=True, exist_ok=True)
    for name, text in (FILES | {main.name: MAIN}).items():
        (path := main.parent / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"))


def write_package(folder):
    """A distribution called rosco, with this deck and a controller that holds one pitch."""
    (about := folder / "rosco-0.dist-info").mkdir()
    (about / "METADATA").write_text("Name: rosco\nVersion: 0\n")
    for name in _SHIPPED_DECKS:
        write_deck(folder / "Examples/Test_Cases" / name)
    (folder / "rosco/lib").mkdir(parents=True)
    build("collective.c", folder / "rosco/lib/libdiscon.so", "-shared", "-fPIC")
    return folder


def install_programs(folder, monkeypatch):
    """Each is a script that waits for the stand-in, as a site's wrapper would.

    It names the folder, so that no other test has its wind fields. The C compiler is told not to
    optimise, which takes most of its time; the tests of exports cover the optimised library.
    """
    (programs := folder / "bin").mkdir()
    stand_in = [sys.executable, "-I", "-S", str(ROOT / "tests/tools/openfast/stand_in.py")]
    notes = {"STAND_IN_NOTES": folder, "STAND_IN_FIELDS": folder / "fields.txt"}
    exports = "".join(f"export {name}={shlex.quote(str(v))}\n" for name, v in notes.items())
    for name in ("openfast", "turbsim"):
        (programs / name).write_text(f'#!/bin/sh\n{exports}{shlex.join(stand_in)} {name} "$1"\n')
        (programs / name).chmod(0o755)
    (programs / "quick_cc").write_text(f'#!/bin/sh\nexec {shlex.join(compiler())} "$@" -O0\n')
    (programs / "quick_cc").chmod(0o755)
    monkeypatch.setenv("CC", shlex.quote(str(programs / "quick_cc")))
    monkeypatch.setenv("PATH", f"{programs}{os.pathsep}{os.environ['PATH']}")


def fields_made():
    """The speed and the seed of each field that the stand-in of TurbSim was asked for."""
    return Path("fields.txt").read_text().splitlines() if Path("fields.txt").exists() else []
