"""Native code for a kernel: from this process's memory, the disk cache, or the compiler.

The cache holds plain object code, so a warm start does not even import numba.
"""

import ctypes
import hashlib
import json
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numpy as np
import platformdirs

from .kernel_source import BOTH, METHODS

#: numba's calling convention: status = function(&result, &exception, &record).
Function = ctypes.CFUNCTYPE(ctypes.c_int32, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class Code(dict[str, int]):
    """The address of each entry point."""

    #: The symbols that it takes from outside, or None if it can live only in this process.
    needs: list[str] | None = None


_loaded: dict[str, Code] = {}
_kept_alive: list[object] = []
_lock = threading.Lock()


def cache_folder() -> Path:
    return Path(os.environ.get("RATEGRAPH_CACHE") or platformdirs.user_cache_dir("rategraph"))


def addresses(
    label: str,
    fingerprint: str | None,
    methods: Callable[[], Mapping[str, FunctionType]],
    entries: list[str],
    dtype: np.dtype[Any],
    checked: bool,
    compiling: Callable[[str], None],
) -> Code:
    """The address of each of `entries`, which take a record of `dtype`.

    `methods` and `compiling` are called only if the cache does not have the code.
    """
    identity = (_toolchain(), fingerprint or os.urandom(16), entries, dtype.descr, checked)
    key = hashlib.sha256(repr(identity).encode()).hexdigest()[:32]
    with _lock:
        if key not in _loaded:
            path, prefix = cache_folder() / f"{key}.kernel", f"rategraph_{key}_"
            if (code := _read(path)) is None:
                compiling(label)
                from . import compiler

                results = compiler.compile_functions(label, methods(), entries, dtype, checked)
                if (code := compiler.object_code(results, prefix, _machine())) is None:
                    _loaded[key] = _in_numba(results)
                    return _loaded[key]
                if fingerprint is not None:
                    _write(path, *code)
            names = [*entries, BOTH] if tuple(entries) == METHODS else entries
            _loaded[key] = _link(*code, {name: prefix + name for name in names})
        return _loaded[key]


def raised(exception: int) -> str:
    """Describes what a kernel raised, given the address that numba left."""

    class Raised(ctypes.Structure):
        _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))

    try:
        info = Raised.from_address(exception) if exception else Raised()
        kind, arguments, _ = pickle.loads(ctypes.string_at(info.pickled, info.size))
        texts = [a for a in arguments or () if isinstance(a, str)]
        more = " (--interpret shows more)" * (
            kind is IndexError or len(texts) < len(arguments or ())
        )
        return ": ".join([kind.__name__, *texts]) + more
    except Exception:
        return "an exception (run with --interpret to see it)"


@cache
def _toolchain() -> tuple[str, ...]:
    """Everything but the kernel that its object code depends on."""
    compiler = hashlib.sha256(Path(__file__).with_name("compiler.py").read_bytes()).hexdigest()
    packages = map(version, ("numba", "llvmlite", "numpy"))
    return (compiler, sys.version, llvm.get_process_triple(), *_processor(), *packages)


def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list the features on every system.
        return llvm.get_host_cpu_name(), ""


def _new_machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    name, features = _processor()
    relocation = "static" if target.name.startswith("x86") else "default"
    return target.create_target_machine(name, features, 3, relocation, "jitdefault", jit=True)


_machine = cache(_new_machine)


@cache
def _linker() -> Any:
    return llvm.create_mcjit_compiler(llvm.parse_assembly(""), _new_machine())


def _link(code: bytes, needs: list[str], symbols: dict[str, str]) -> Code:
    linker = _linker()
    if not all(map(llvm.address_of_symbol, needs)):
        from . import compiler

        compiler.start_runtime()
    linker.add_object_file(llvm.ObjectFileRef.from_data(code))
    linker.finalize_object()
    linked = Code({name: linker.get_function_address(symbol) for name, symbol in symbols.items()})
    linked.needs = needs
    return linked


def _in_numba(results: Mapping[str, Any]) -> Code:
    """Code that cannot be cached stays where numba put it."""
    _kept_alive.append(results)
    for result in results.values():
        result.library.codegen.set_env(result.fndesc.env_name, result.environment)
    return Code(
        (name, result.library.get_pointer_to_function(result.fndesc.llvm_func_name))
        for name, result in results.items()
    )


def _read(path: Path) -> tuple[bytes, list[str]] | None:
    try:
        digest, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if digest != hashlib.sha256(content).hexdigest().encode():
        return None
    needs, _, code = content.partition(b"\n")
    return code, json.loads(needs)


def _write(path: Path, code: bytes, needs: list[str]) -> None:
    """Replaces the file in one step, so that processes can share the cache."""
    content = json.dumps(needs).encode() + b"\n" + code
    with suppress(OSError):  # A cache that cannot be written costs only time.
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(hashlib.sha256(content).hexdigest().encode() + b"\n" + content)
        os.replace(file.name, path)
