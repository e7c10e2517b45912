"""Addresses that released scripts use, and where each name lives now. The product itself uses none."""

from importlib import import_module
from typing import Any

_HOMES = {
    "clusterprism.analysis.load_project": "clusterprism.result",
    "clusterprism.analysis.Result": "clusterprism.result",
}


def forwarded(module: str, name: str) -> Any:
    """For the `__getattr__` of a module that a released name has left."""
    if (home := _HOMES.get(f"{module}.{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return getattr(import_module(home), name)
