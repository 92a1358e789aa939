"""Whole commands, each in a fresh process: time to finish, and peak memory."""

import os
import subprocess
import sys
import time

from support import GRAPHS

# The peak of this process alone: a child's ru_maxrss starts from its parent's size.
_COMMAND = """
import atexit, pathlib, re, sys
from rategraph.tools.cli import main
status = pathlib.Path("/proc/self/status")
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan"
atexit.register(lambda: print(peak()))
main()
"""
_USUAL = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}


def seconds_of(*arguments):
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-c", _COMMAND, *arguments], env=_USUAL, check=True, capture_output=True
    )
    return time.perf_counter() - began


def run_sprc(cache, *options):
    return run(cache, GRAPHS / "sprc.yaml", *options)


def run(cache, graph, *options, code=0):
    """Seconds and megabytes of `rategraph run`, which must end with `code`."""
    command = [sys.executable, "-c", _COMMAND, "run", graph, *options]
    began = time.perf_counter()
    done = subprocess.run(
        command, env=_USUAL | {"RATEGRAPH_CACHE": str(cache)}, capture_output=True
    )
    assert done.returncode == code, done.stderr
    return time.perf_counter() - began, float(done.stdout.split()[-1]) / 1024
