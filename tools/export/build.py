"""Turns a model into a shared library. LLVM makes the graph's code; the C compiler wraps it."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from rategraph.engine import BadValue
from rategraph.engine.codegen import host_machine, host_processor

from .model import Model
from .tables import model_tables

SOURCES = Path(__file__).with_name("c")
SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_ENTRY = "rategraph_run"
_ADVICE = {
    "win32": "install MinGW-w64 (in MSYS2: pacman -S mingw-w64-ucrt-x86_64-gcc)",
    "darwin": "run  xcode-select --install",
}


def names_library(path: Path) -> bool:
    return path.suffix.lower() in (".so", ".dll", ".dylib")


def compiler() -> list[str]:
    try:
        given = shlex.split(os.environ.get("CC", ""), posix=sys.platform != "win32")
    except ValueError:
        raise BadValue("$CC has a quotation mark that is not closed") from None
    for command in [given] if given else (["cc"], ["gcc"], ["clang"]):
        if found := shutil.which(command[0]):
            return [os.path.abspath(found), *command[1:]]
    advice = _ADVICE.get(sys.platform, "run  sudo apt install gcc,  or  sudo dnf install gcc")
    called = f" called {given[0]}" if given else ""
    cause = f"there is no C compiler{called}, which links the library"
    raise BadValue(cause, f"{advice}; or name one in $CC")


def library(model: Model, wrapper: str, files: dict[str, str], for_this_cpu: bool) -> bytes:
    """`wrapper` is one of the C sources, and `files` are the headers that it includes."""
    processors = {_ENTRY: host_processor() if for_this_cpu else ("generic", "")}
    flags = ["-std=c11", "-O2", "-fno-strict-aliasing", "-ffp-contract=off", "-fvisibility=hidden"]
    flags += ["-shared", "-fPIC", "-I.", "-o", f"out{SUFFIX}"]
    libraries = ["-lm"]
    if sys.platform == "linux":
        flags += ["-s", "-Wl,-z,defs,-z,noexecstack,--as-needed"]
        libraries.append("-ldl")
    if not for_this_cpu and host_machine().triple.startswith("x86_64"):
        processors[f"{_ENTRY}_avx2"] = "generic", "+avx2"  # Chosen at run time, where it works.
        flags.append("-DHAS_AVX2")
    with tempfile.TemporaryDirectory() as folder:
        for entry, processor in processors.items():
            Path(folder, f"{entry}.o").write_bytes(model.linked.object_file(entry, processor))
        for name, content in (files | {"tables.h": model_tables(model)}).items():
            Path(folder, name).write_text(content, "utf-8")
        inputs = [str(SOURCES / wrapper), *(f"{entry}.o" for entry in processors)]
        line = [*compiler(), *flags, *inputs, *libraries]
        done = subprocess.run(line, cwd=folder, capture_output=True)
        if done.returncode or not Path(folder, f"out{SUFFIX}").exists():
            said = done.stderr.decode(errors="replace").strip().splitlines()[:6]
            raise BadValue(f"{Path(line[0]).name} could not build the library", "\n  ".join(said))
        return Path(folder, f"out{SUFFIX}").read_bytes()
