"""OpenFAST's and LabVIEW's own formats, through the libraries of the extra `data`."""

import re
import struct
from pathlib import Path
from typing import Any

import numpy as np

from ..extras import optional
from ..text import read_text
from .playback import Stamps
from .table import TIME_NAMES, Series, split_title

_LONGEST_TEXT = 1 << 28


def openfast(path: Path) -> list[tuple[str, Series]]:
    reader = optional("openfast_io.FAST_output_reader", "data", "reading .outb")
    with path.open("rb") as file:
        head = file.read(12)
    (form,) = struct.unpack_from("<h", head)
    channels, steps = struct.unpack_from("<ii", head, 4 if form == 4 else 2)
    # The library believes these counts, and would try to allocate whatever they say.
    if not (1 <= form <= 4 and min(channels, steps) > 0):
        raise ValueError("it does not start like OpenFAST's binary output")
    if 2 * channels * steps > path.stat().st_size:
        raise ValueError(f"it is too short for the {steps} steps that its header gives")
    data, info, _ = reader.load_binary_output(str(path))
    columns = zip(info["attribute_names"], data.T, info["attribute_units"], strict=True)
    return [(name, Series(values, unit)) for name, values, unit in columns]


def tdms(path: Path) -> list[tuple[str, Series]]:
    found = []
    for group in optional("nptdms", "data", "reading .tdms").TdmsFile.read(path).groups():
        has_time = any(split_title(c.name)[0].lower() in TIME_NAMES for c in group.channels())
        starts = [float(c.properties.get("wf_start_offset", 0)) for c in group.channels()]
        for channel, start in zip(group.channels(), starts, strict=True):
            values, about = np.asarray(channel[:]), channel.properties
            unit, times = about.get("unit_string"), None
            if values.dtype.kind == "M" and len(values):
                values, unit = (values - values[0]) / np.timedelta64(1, "s"), "s"
            step = float(about.get("wf_increment", 0))
            is_default = step == 1 and has_time  # LabVIEW writes 1 for data that is no waveform.
            if step > 0 and not is_default and about.get("wf_xunit_string", "s") in ("s", ""):
                times = Stamps(start - min(starts) + np.arange(len(values)) * step)
            found.append((f"{group.name}.{channel.name}", Series(values, unit, times)))
    return found


def lvm(path: Path) -> list[tuple[str, Series]]:
    text = read_text(path, _LONGEST_TEXT)
    text = re.sub(r"(?ms)^\*\*\*Start_Special\*\*\*.*?^\*\*\*End_Special\*\*\*.*?$\n?", "", text)
    # The library starts a new segment at any empty line, and loses the rows after it.
    text = re.sub(r"(?m)^(?:[\t, ]*+\n)++(?![\t, ]*+[A-Za-z])", "", text)
    # Its `read` would also load any pickle that lies beside the file.
    file = optional("lvm_read", "data", "reading .lvm").read_str(text)
    segments = [file[n] for n in range(file["Segments"]) if "data" in file[n]]
    if not segments or any(s["Channel names"] != segments[0]["Channel names"] for s in segments):
        raise ValueError("it needs segments of data that all have the same channels")
    first, names = segments[0], segments[0]["Channel names"]
    data = np.vstack([_padded(segment["data"], len(names)) for segment in segments])
    found, times = [], None
    for n, name in enumerate(names):
        at = n - (names[0] == "X_Value")  # The header's cells start at the second column.
        if name == "X_Value":
            times = data[:, n]
        elif name not in ("Comment", ""):
            is_timed = _cell(first, "X_Dimension", at, "Time") == "Time"
            own = (_steps(segments, at) if times is None else times) if is_timed else None
            found.append((name, Series(data[:, n], _cell(first, "Y_Unit_Label", at, ""), own)))
    return found


def _padded(rows: Any, width: int) -> Any:
    rows = rows.reshape(len(rows), -1 if len(rows) else 0)
    return np.pad(rows, ((0, 0), (0, width - rows.shape[1])), constant_values=np.nan)


def _cell(segment: dict[str, Any], key: str, at: int, default: Any) -> Any:
    return segment[key][at] if at < len(segment.get(key, ())) else default


def _steps(segments: list[dict[str, Any]], at: int) -> Stamps | Any:
    """Times from X0 and Delta_X, which LabVIEW rounds to six decimals: 1/1024 is 0.000977."""
    step = float(_cell(segments[0], "Delta_X", at, np.nan))
    times = np.concatenate(
        [
            _cell(s, "X0", at, 0.0) + np.arange(len(s["data"])) * _cell(s, "Delta_X", at, np.nan)
            for s in segments
        ]
    )
    if step > 0 and np.allclose(np.diff(times), step, rtol=0.25, atol=0):
        return Stamps(
            np.arange(len(times)) * step, step_doubt=5.01e-7 if round(step, 6) == step else 0.0
        )
    return times
