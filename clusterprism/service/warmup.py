"""Getting ready in the background: the first worker and, after a new install, the compiled kernels."""

import atexit
import subprocess
import threading
import time

from clusterprism.service.housekeeping import lower_priority
from clusterprism.service.logs import logger
from clusterprism.service.once import once
from clusterprism.service.workers import shared_workers
from engine.processes import python_running

_compiling, _has_begun = threading.Event(), threading.Event()


def _compile() -> None:
    """In other processes, since compiling holds Python's lock and would stall every page."""
    lower_priority()
    command = python_running("engine.kernels.ahead", "compile_all")
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE) as compiler:
        atexit.register(compiler.kill)
        complaints = compiler.communicate()[1].decode(errors="replace")
    if compiler.returncode > 0 and "KeyboardInterrupt" not in complaints:
        logger.error("The numerical code could not be compiled.\n%s", complaints)


def _get_ready() -> None:
    workers = shared_workers()
    workers.start()
    if _compiling.is_set():
        try:
            _compile()
        finally:
            _compiling.clear()
    while not workers.has_started():
        time.sleep(0.2)
    logger.info("Ready to fit.")


@once
def start_warm_up() -> None:
    from engine.kernels import ahead

    if ahead.CACHE_FOLDER is not None and not ahead.has_reached(ahead.ALL):
        logger.info("Compiling the numerical code for this machine. Later launches skip this.")
        _compiling.set()
    _has_begun.set()
    threading.Thread(target=_get_ready, name="warm-up", daemon=True).start()


def is_getting_ready() -> bool:
    """Whether a fit would have to wait for the compiler or for the first worker."""
    return _has_begun.is_set() and (is_compiling() or not shared_workers().has_started())


def is_compiling() -> bool:
    """Whether the kernels of the common models are still to come."""
    if not _compiling.is_set():
        return False
    from engine.kernels import ahead

    return not ahead.has_reached(ahead.COMMON)
