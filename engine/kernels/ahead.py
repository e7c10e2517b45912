"""Whether the kernels are on disk, and a second process that compiles some of them beside the first fit.

It imports only numba, so it can be under way while the first process still imports its libraries.
"""

import atexit
import contextlib
import hashlib
import importlib
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
from llvmlite import binding

from engine.kernels.em import iterate
from engine.kernels.explore import explore
from engine.kernels.jit import CACHE_FOLDER
from engine.kernels.mixture import MixtureParameters, MixtureRows, MixtureRule, MixtureSums, MixtureTiles
from engine.kernels.subspace import REFITS
from engine.kernels.types import BETWEEN, SPECTRAL, STEPS
from engine.processes import python_running

# The stages: the second process's kernels, those of the common models, and all.
AHEAD, COMMON, ALL = "ahead", "common", "all"
_IS_SECOND = "--second-compiler"


def _marker(stage: str) -> Path | None:
    """Numba compiles anew for another kind of processor, and for source in another place."""
    machine = f"{binding.get_host_cpu_name()} {binding.get_host_cpu_features().flatten()} {__file__}"
    return CACHE_FOLDER and CACHE_FOLDER / f"{stage}-{hashlib.sha256(machine.encode()).hexdigest()[:16]}"


def has_reached(stage: str) -> bool:
    """Whether any process has compiled up to there."""
    return (marker := _marker(stage)) is not None and marker.exists()


def mark_reached(stage: str) -> None:
    if marker := _marker(stage):
        with contextlib.suppress(OSError):
            marker.touch()


@cache
def compile_beside() -> None:
    """Start the second process, unless its work is done or there is no core for it."""
    can_start = not hasattr(sys, "frozen") and (os.cpu_count() or 1) > 1 and _IS_SECOND not in sys.argv
    if CACHE_FOLDER is None or has_reached(AHEAD) or not can_start:
        return
    command = [*python_running(__name__, "compile_ahead"), _IS_SECOND]
    quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with contextlib.suppress(OSError):
        atexit.register(subprocess.Popen(command, **quiet).kill)  # type: ignore[call-overload]


def compile_all() -> None:
    """`engine.warm_up`, with the second process started first."""
    compile_beside()
    importlib.import_module("engine.warmup").warm_up()


def _compile_em() -> None:
    """By a run of no steps."""
    vector, matrix, cube, positions = np.empty(0), np.empty((0, 0)), np.empty((0, 0, 0)), np.empty(0, np.intp)
    rows = MixtureRows(matrix, matrix.astype(bool), matrix.astype(np.int32), vector)
    table = MixtureTiles(rows, cube, matrix.astype(np.int64), positions)
    rule = MixtureRule(0, 0, 0.0, vector, vector, positions, matrix, 0.0)
    mixture = MixtureParameters(vector, matrix, cube, vector, matrix)
    sums = MixtureSums(vector, matrix, matrix, cube, matrix)
    iterate(table, rule, mixture, cube, cube, sums, vector, 0.0, 0, 0.0)


def compile_ahead() -> None:
    """The kernels that a fit reaches last."""
    _compile_em()
    explore.prepare()
    for kind in (SPECTRAL, BETWEEN):
        REFITS[kind].compile(STEPS[2].signature.args)
    mark_reached(AHEAD)
