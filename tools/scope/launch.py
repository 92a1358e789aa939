"""Starts the scope's process for a run. This part runs in the loop's process, and stays light."""

import errno
import ipaddress
import os
import secrets
import socket
from dataclasses import dataclass
from fractions import Fraction
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rategraph.engine import BadValue
from rategraph.engine.arena import fingerprint
from rategraph.engine.experiment import Experiment
from rategraph.engine.extras import missing
from rategraph.engine.hardware.rig_file import Hardware
from rategraph.engine.realtime.child import Child
from rategraph.engine.realtime.panel import Panel
from rategraph.engine.realtime.shared import Shared
from rategraph.engine.realtime.system import tell

LOOPBACK = "127.0.0.1"


@dataclass(frozen=True)
class Job:
    shared: Shared
    panel: Panel
    graph: Path
    overrides: dict[str, Any]
    rig: Path | None
    #: What the page says is behind the channels.
    setting: str
    seed: int
    fingerprint: str
    until: Fraction
    #: Why nothing may be tuned, if that is so.
    frozen: str
    host: str
    port: int
    #: The one that allows everything, and the one that allows only watching.
    tokens: tuple[str, str]


def check(host: str | None, port: int | None) -> None:
    """Raises `BadValue` now, for what would fail once the run is being set up."""
    for module in ("bokeh", "tornado"):
        if find_spec(module) is None:
            raise missing(module, "scope", "the scope")
    listening(host or LOOPBACK, port or 0).close()


def listening(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            remedy = "end the program that has it, choose another, or leave --port out"
            raise BadValue(f"port {port} is in use", remedy) from None
        reason = os.strerror(n) if (n := getattr(error, "errno", 0) or 0) > 0 else "unknown address"
        remedy = "--host takes an address of this machine, and a port below 1024 needs privileges"
        raise BadValue(f"cannot listen on {host}: {reason}", remedy) from None


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def start(
    experiment: Experiment,
    until: Fraction,
    out: Path | None,
    host: str | None,
    port: int | None,
    shared: Shared,
    panel: Panel,
) -> Child:
    plan, host, frozen = experiment.plan, host or LOOPBACK, ""
    if experiment.executor.pending:
        frozen = "the recording's own changes are being replayed"
    elif out is not None and out.suffix.lower() == ".csv":
        frozen = "a .csv log cannot keep changes; log to .h5 or .mat"
    setting = "recording" if plan.rig else "simulation"
    if isinstance(plan.rig, Hardware):
        setting = "emulated devices" if plan.rig.emulated else "hardware"
    tokens = secrets.token_urlsafe(24), secrets.token_urlsafe(24)
    job = Job(
        shared,
        panel,
        plan.graph.path,
        dict(plan.graph.overrides),
        plan.rig_path,
        setting,
        experiment.seed,
        fingerprint(experiment.executor.arena),
        until,
        frozen,
        host,
        port or 0,
        tokens,
    )
    child = Child(_work, job)
    try:
        port = child.wait_until_ready()
    except BaseException:
        child.finish(0.0)
        raise
    name = (
        socket.gethostname() if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    )
    for label, token in zip(("scope", "watch only"), tokens, strict=True):
        print(f"{label}: http://{name}:{port}/?token={token}", flush=True)
    if frozen:
        tell(f"nothing can be tuned: {frozen}")
    if not is_loopback(host):
        tell("the scope is open to the network, unencrypted: whoever sees its link can use it")
    return child


def _work(job: Job, ready: Any) -> None:
    from .server import serve

    serve(job, ready)
