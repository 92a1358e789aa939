"""The paper's 240 runs as a whole command, report included, on one core and on two."""

import subprocess
import sys
import time
from contextlib import suppress

import numpy as np
import psutil

from studies import rows
from support import GRAPHS


def run(out, cores):
    """Seconds, and the megabytes of the largest worker."""
    code = "from rategraph.tools.cli import main; main()"
    study = GRAPHS / "studies/campaign.yaml"
    line = [sys.executable, "-c", code, "sweep", study, "--out", out]
    began, largest = time.perf_counter(), 0
    with subprocess.Popen(line, stdout=subprocess.DEVNULL) as process:
        (own := psutil.Process(process.pid)).cpu_affinity(own.cpu_affinity()[:cores])
        while process.poll() is None:
            with suppress(psutil.Error):
                workers = own.children()
                largest = max([largest, *(worker.memory_info().rss for worker in workers)])
            time.sleep(0.1)
    assert process.returncode == 0
    return time.perf_counter() - began, largest / 2**20


def figures(out, graph, metric):
    """By condition and seed."""
    return np.reshape([float(row[metric]) for row in rows(out) if row["graph"] == graph], (12, 5))
