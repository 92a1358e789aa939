"""Imports a library that only one of the package's extras installs."""

import importlib
from typing import Any

from .problems import BadValue


def optional(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise missing(module, extra, purpose) from None


def missing(module: str, extra: str, purpose: str) -> BadValue:
    return BadValue(
        f"{purpose} needs the extra `{extra}`, which has {module.partition('.')[0]}",
        f'install rategraph again with it; from its folder:  pip install ".[{extra}]"',
    )
