"""stand_in.py openfast|turbsim FILE: stands in for those programs, on the deck of tests/decks.py.

As openfast it loads ServoDyn's library, and steps it on a rotor that turns at 1 rad/s. Blade n's
root moment in kN·m is  100 · wind · (1 + shear · cos(its azimuth)) − 1000 · its pitch in rad.
The deck's entry `Trouble` makes it go wrong at `TroubleTime`.
"""

import ctypes
import math
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

BLADES = (1, 2, 3)
OUTPUTS = {
    "EDFile": {
        **{f"RootMyc{n}": "kN-m" for n in BLADES},
        **{f"BldPitch{n}": "deg" for n in BLADES},
        **dict.fromkeys(("TwrBsMyt", "LSSTipMya", "LSSTipMza", "YawBrMyp", "YawBrMzp"), "kN-m"),
        "RotSpeed": "rpm",
        "Azimuth": "deg",
        "TeetPya": "INVALID",  # The name is known, but three blades do not teeter.
    },
    "ServoFile": {"GenPwr": "kW"},
    "InflowFile": {"Wind1VelX": "m/s"},
}


def abort(message):
    print(f" {message}\n\n Aborting the stand-in.")
    sys.exit(1)


def entries(path):
    if not path.is_file():
        abort(f"The input file, {path}, was not found.")
    lines = (re.match(r'\s*("[^"]*"|\S+) +([\w()]+)', line) for line in path.open())
    return {found[2]: found[1].strip('"') for found in lines if found}


def note(name):
    """Tells a test which processes there are, and where they work."""
    if folder := os.environ.get("STAND_IN_NOTES"):
        Path(folder, f"{name}.pid").write_text(os.getcwd())


def hang():
    note(subprocess.Popen(["sleep", "999"]).pid)
    time.sleep(999)


def turbsim(path):
    """Its field is one steady speed: the mean, plus a tenth of the seed."""
    given = entries(path)
    with open(os.environ["STAND_IN_FIELDS"], "a") as made:
        print(given["URef"], given["RandSeed1"], file=made)
    with path.with_suffix(".bts").open("w") as field:
        print(float(given["URef"]) + int(given["RandSeed1"]) / 10, file=field, flush=True)
        if given["TurbModel"] == "SLOW":
            time.sleep(0.3)
        elif given["TurbModel"] == "HANG":
            hang()
        elif given["TurbModel"] != "IECKAI":
            abort("The turbulence model is not known.")
        print(given["PLExp"], file=field)


def openfast(path):
    main = entries(path)
    files = {key: path.parent / main[key] for key in OUTPUTS}
    structure, servo, inflow = map(entries, files.values())
    entries(files["EDFile"].parent / structure["BldFile"])
    columns = {}
    for key, known in OUTPUTS.items():
        listed = files[key].read_text().partition("OutList")[2].partition("\nEND")[0]
        for name in re.findall(r'^"(\w+)"', listed, re.M):
            if name not in known:
                abort(f"SetOutParam:{name} is not an\n available output channel.")
            columns[name] = known[name]
    wind, shear = float(inflow["HWindSpeed"]), float(inflow["PLExp"])
    if inflow["WindType"] == "3":
        field = files["InflowFile"].parent / inflow["FileName_BTS"]
        wind, shear = map(float, field.read_text().split())

    beside = files["ServoFile"].parent.absolute()
    discon = getattr(ctypes.CDLL(beside / servo["DLL_FileName"]), servo["DLL_ProcName"])
    infile, step = os.fsencode(beside / servo["DLL_InFile"]), float(main["DT"])
    swap, fail = (ctypes.c_float * 200)(), ctypes.c_int()
    message = ctypes.create_string_buffer(1024)

    def call(status, **records):
        records |= {"r1": status, "r3": step, "r49": 1024, "r50": len(infile) + 1, "r61": 3}
        for name, value in records.items():
            swap[int(name[1:]) - 1] = value
        discon(swap, ctypes.byref(fail), infile, ctypes.create_string_buffer(1024), message)
        if fail.value < 0:
            cause = message.value.decode()
            call(-1)
            abort("A:" * 45 + cause[:4] + "\n " + cause[4:])  # OpenFAST breaks a long word.

    out = path.with_suffix(".out").open("w", buffering=1)
    units = [unit if unit == "INVALID" else f"({unit})" for unit in ("s", *columns.values())]
    print("\nMade by the stand-in.\n", "\t".join(["Time", *columns]), sep="\n", file=out)
    print(*units, sep="\t", file=out)
    pitches = [math.radians(float(structure[f"BlPitch({n})"])) for n in BLADES]
    every = 1 if main["DT_Out"] == "default" else round(float(main["DT_Out"]) / step)
    digits = int(re.search(r"\.(\d+)", main["OutFmt"])[1])
    for n in range(math.ceil(float(main["TMax"]) / step) + 1):
        now = n * step
        trouble = main["Trouble"] if now >= float(main["TroubleTime"]) else ""
        if trouble in ("abort", "crash", "quit", "hang"):
            print(f"{now:10.4f}\t1.2", end="", file=out, flush=True)
            print(" The blade has struck the tower.", flush=True)
            if trouble == "hang":
                hang()
            if trouble == "crash":
                os.kill(os.getpid(), signal.SIGSEGV)
            sys.exit(int(trouble == "abort"))
        moments = [
            100 * wind * (1 + shear * math.cos(now + math.tau * blade / 3)) - 1000 * pitch
            for blade, pitch in enumerate(pitches)
        ]
        loads = {f"r{30 + blade}": 1000 * moment for blade, moment in enumerate(moments)}
        call(min(n, 1), r2=now, r28=int(servo["Ptch_Cntrl"]), r60=now % math.tau, **loads)
        pitches = swap[41:44]
        values = {"RotSpeed": 30 / math.pi, "Azimuth": math.degrees(now) % 360, "Wind1VelX": wind}
        values |= {"GenPwr": math.nan if trouble == "nan" else swap[46]}
        for blade, moment, pitch in zip(BLADES, moments, pitches, strict=True):
            values |= {f"RootMyc{blade}": moment, f"BldPitch{blade}": math.degrees(pitch)}
        if n % every == 0:
            cells = (f"{values.get(name, 0):16.{digits}E}" for name in columns)
            print(f"{now:10.4f}", *cells, sep="\t", file=out)
    call(-1)


if __name__ == "__main__":
    note(os.getpid())
    {"openfast": openfast, "turbsim": turbsim}[sys.argv[1]](Path(sys.argv[2]))
