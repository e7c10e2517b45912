"""The worker processes. Ending one is the sure way to stop its job, and its crash harms nobody else."""

import atexit
import contextlib
import math
import queue
import subprocess
import threading
import time
from collections.abc import Callable
from typing import IO, Any, cast

import psutil

from clusterprism.errors import UserError
from clusterprism.estimate import memory_text
from clusterprism.service import transfer
from clusterprism.service.failures import LESS_WORK
from clusterprism.service.housekeeping import repeat
from clusterprism.service.logs import logger
from clusterprism.service.once import once
from clusterprism.service.worker import CANCEL, READY, Reply, Request, Work, own_variables
from engine import Progress
from engine.processes import python_running

# A cancelled job that has not stopped by then is ended with its process.
GRACE_SECONDS = 0.7
_POLL_SECONDS = 0.05
# Finding descendants takes a look at every process of the machine.
_RELIST_SECONDS = 0.5
# Starting a worker takes seconds, so these many stay. Others go once they have been idle this long.
_KEPT, _IDLE_SECONDS = 2, 60.0


class JobFailure(Exception):
    """A job ended on something other than the user's input. The message is for the visitor."""


class _Worker:
    """One process. It calls `on_change` when it has become ready, or has ended."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        command = python_running("clusterprism.service.worker", "main")
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._watched, self._on_change = psutil.Process(self._process.pid), on_change
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._writing = threading.Lock()
        self._known: list[Any] = []
        self._descendants: list[psutil.Process] = []
        self._listed_at = -math.inf
        self.is_ready = self.has_started = self.has_ended = self.is_working = False
        self.idle_since = time.monotonic()
        threading.Thread(target=self._listen, name="worker-replies", daemon=True).start()

    def _listen(self) -> None:
        try:
            while True:
                self._take(
                    transfer.unpack(transfer.read(cast(IO[bytes], self._process.stdout)), self._known)[0]
                )
        except Exception as failure:
            if not isinstance(failure, EOFError):
                logger.error("A worker's reply could not be read (%s).", type(failure).__name__)
        self.end()
        self._inbox.put(None)
        # Leaving the block closes the pipes, and waits for the process.
        with self._writing, contextlib.suppress(OSError), self._process:
            pass
        self._on_change()

    def _take(self, message: Any) -> None:
        if not isinstance(message, str):
            self._inbox.put(message)
        elif message == READY:
            self.is_ready = self.has_started = True
            self.idle_since = time.monotonic()
            self._on_change()

    def _send(self, packet: transfer.Packet, patience: float = -1) -> None:
        """On a thread, since a large table takes a while to pass, and can be cancelled meanwhile."""

        def write() -> None:
            try:
                with contextlib.suppress(OSError, ValueError):
                    transfer.write(cast(IO[bytes], self._process.stdin), packet)
            finally:
                self._writing.release()

        if self._writing.acquire(timeout=patience):
            threading.Thread(target=write, name="worker-requests", daemon=True).start()

    def end(self) -> None:
        """With any process that it has started to read a file."""
        self.has_ended, self.is_ready = True, False
        with contextlib.suppress(psutil.Error):
            for child in self._watched.children(recursive=True):
                child.kill()
        self._process.kill()

    def _memory(self) -> int:
        """With its descendants: one may read a file, and in a Windows venv the worker is only a launcher."""
        if time.monotonic() - self._listed_at > _RELIST_SECONDS:
            self._listed_at = time.monotonic()
            with contextlib.suppress(psutil.Error):
                self._descendants = self._watched.children(recursive=True)
        total = 0
        for process in (self._watched, *self._descendants):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
        return total

    def _next(self, seconds: float) -> Any:
        try:
            return self._inbox.get(timeout=max(seconds, 0.0))
        except queue.Empty:
            return 0.0

    def _stop(self) -> None:
        deadline = time.monotonic() + GRACE_SECONDS
        self._send(transfer.pack(CANCEL)[0], _POLL_SECONDS)
        while isinstance(self._next(deadline - time.monotonic()), float):
            if time.monotonic() >= deadline:
                self.end()
                return

    def run(self, request: tuple[transfer.Packet, list[Any]], progress: Progress, most_bytes: float) -> Reply:
        limit = self._memory() + most_bytes
        packet, self._known = request
        self._send(packet)
        try:
            while isinstance(message := self._next(_POLL_SECONDS), float):
                progress(message)
                if self._memory() > limit:
                    self.end()
                    raise JobFailure(
                        f"This needed more than the server's {memory_text(most_bytes)} of memory for "
                        f"calculations, and was stopped. {LESS_WORK}"
                    )
        except BaseException:
            self._stop()
            raise
        finally:
            self._known = []
        if message is None:
            logger.error("A worker process ended during a job, with status %s.", self._process.wait())
            raise JobFailure(
                "The calculation crashed, most likely for lack of memory. Your data and earlier results are "
                f"unchanged. {LESS_WORK}"
            )
        return message


class Workers:
    """As many processes as there are jobs, and one to spare."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._all: list[_Worker] = []
        self._n_waiting = 0

    def _notify(self) -> None:
        with self._changed:
            self._changed.notify_all()

    def start(self, n_free: int = 1) -> None:
        """Have so many workers that are free or about to be."""
        with self._changed:
            self._all = [worker for worker in self._all if not worker.has_ended]
            for _ in range(n_free - sum(not worker.is_working for worker in self._all)):
                self._all.append(_Worker(self._notify))

    def has_started(self) -> bool:
        return any(worker.has_started for worker in self._all)

    def _ready(self) -> list[_Worker]:
        """The last one used comes first, so that the others may retire."""
        ready = (
            worker for worker in self._all if worker.is_ready and not (worker.is_working or worker.has_ended)
        )
        return sorted(ready, key=lambda worker: -worker.idle_since)

    def _acquire(self, progress: Progress) -> _Worker:
        """The first to be ready, be it a new one or one that finishes its job."""
        with self._changed:
            self._n_waiting += 1
            try:
                while not (ready := self._ready()):
                    failed = [worker for worker in self._all if worker.has_ended and not worker.has_started]
                    self.start(0 if failed else self._n_waiting)
                    if failed:
                        raise JobFailure("The server could not start a calculation. Its log says why.")
                    self._changed.wait(_POLL_SECONDS)
                    progress(0.0)
                worker = ready[0]
                worker.is_ready, worker.is_working = False, True
                self.start()
                return worker
            finally:
                self._n_waiting -= 1

    def run(self, work: Work, progress: Progress, is_large: bool, most_bytes: float) -> Any:
        """The value of `work`, computed elsewhere. It stops within a second once `progress` raises."""
        request = transfer.pack(Request(work, is_large, own_variables()))
        worker = self._acquire(progress)
        try:
            reply = worker.run(request, progress, most_bytes)
        finally:
            worker.is_working = False
            self._notify()
        if reply.error:
            raise (UserError if reply.is_refusal else JobFailure)(reply.error)
        return reply.value

    def retire_idle(self) -> None:
        with self._changed:
            for worker in self._ready()[_KEPT:]:
                if time.monotonic() - worker.idle_since > _IDLE_SECONDS:
                    worker.end()

    def close(self) -> None:
        for worker in list(self._all):
            worker.end()


@once
def shared_workers() -> Workers:
    workers = Workers()
    atexit.register(workers.close)
    repeat(workers.retire_idle, every=_IDLE_SECONDS / 4)
    return workers
