"""The drivers that come with rategraph. Rig files name them through their entry points."""

import importlib
from typing import Any

from ..hardware import DeviceError


def hardware_extra(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DeviceError(
            f"the Python package {module} is not installed",
            'install the extra `hardware`: in the checkout, pip install -e ".[hardware]"',
        ) from None
