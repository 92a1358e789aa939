"""An exported library beside the engine, both on the same graph and without a log."""

import contextlib
import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import cases, speed
from benchmarks.rows import duration, verdict
from exported import build, export
from support import GRAPHS


def export_rows():
    for name, case, seconds in (
        ("20 filters", cases.chain, 5000),
        ("SPRC", cases.sprc, cases.RECORDED),
    ):
        with tempfile.TemporaryDirectory() as place, contextlib.redirect_stdout(io.StringIO()):
            folder, ticks = Path(place), round(seconds / cases.DT)
            run, rows = cases.ours(case, folder), []
            engine = cases.DT * speed.best(run, seconds)
            for kind, options in (("generic", []), ("native", ["--native"])):
                export(cases.written(case, folder), "c", folder / kind, "--name", "law", *options)
                library = folder / kind / "liblaw.so"
                timer = build("timer.c", folder / "timer", f"-I{folder / kind}", library)
                printed = subprocess.check_output([timer, str(ticks)], text=True).split()
                mean, worst, last = float(printed[0]), float(printed[1]), float.fromhex(printed[2])
                assert last == np.ravel(run(seconds)[-1])[0]
                met = verdict("1 x", mean <= engine)
                rows.append([f"  exported, {kind}", duration(mean), f"{mean / engine:.2f} x", met])
                rows.append(["    its worst tick", duration(worst), "", ""])
        yield from [[f"{name}, in the engine", duration(engine), "", ""], *rows]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("cipc", "sprc"):
            export(GRAPHS / f"{name}.yaml", "c", Path(folder, name))
            size = Path(folder, name, f"lib{name}.so").stat().st_size
            yield [f"lib{name}.so", f"{size / 1000:.0f} kB", "", ""]
