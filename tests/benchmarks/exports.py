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


def predictive_rows():
    with tempfile.TemporaryDirectory() as place, contextlib.redirect_stdout(io.StringIO()):
        folder, ticks = Path(place), round(cases.RECORDED / cases.DT)
        export(cases.written(cases.predictive, folder), "c", folder / "c", "--name", "law")
        timer = build("timer.c", folder / "timer", f"-I{folder / 'c'}", folder / "c/liblaw.so")
        mean, worst, _ = subprocess.check_output([timer, str(ticks)], text=True).split()
    yield ["predictive law, exported", duration(float(mean)), "", ""]
    yield ["  its worst tick", duration(float(worst)), "", verdict("250 µs", float(worst) < 250e-6)]


def export_rows():
    for name, case, seconds in (
        ("20 filters", cases.chain, 5000),
        ("SPRC", cases.sprc, cases.RECORDED),
    ):
        with tempfile.TemporaryDirectory() as place, contextlib.redirect_stdout(io.StringIO()):
            folder, ticks = Path(place), round(seconds / cases.DT)
            run, timers = cases.ours(case, folder), {}
            for kind, options in (("generic", []), ("native", ["--native"])):
                export(cases.written(case, folder), "c", folder / kind, "--name", "law", *options)
                more = f"-I{folder / kind}", folder / kind / "liblaw.so"
                timers[kind] = build("timer.c", folder / kind / "timer", *more)
            last, engine, found = np.ravel(run(seconds)[-1])[0], np.inf, {}
            for _ in range(4):
                engine = min(engine, cases.DT * speed.best([run], seconds, 7)[0])
                for kind, timer in timers.items():
                    *times, value = subprocess.check_output([timer, str(ticks)], text=True).split()
                    assert float.fromhex(value) == last
                    found[kind] = np.minimum(found.get(kind, np.inf), list(map(float, times)))
        yield [f"{name}, in the engine", duration(engine), "", ""]
        for kind, (mean, worst) in found.items():
            met = verdict("1 x", mean <= engine)
            yield [f"  exported, {kind}", duration(mean), f"{mean / engine:.2f} x", met]
            yield ["    its worst tick", duration(worst), "", ""]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("cipc", "sprc"):
            export(GRAPHS / f"{name}.yaml", "c", Path(folder, name))
            size = Path(folder, name, f"lib{name}.so").stat().st_size
            yield [f"lib{name}.so", f"{size / 1000:.0f} kB", "", ""]
