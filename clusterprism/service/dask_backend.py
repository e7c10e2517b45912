"""The engine's tasks on a Dask cluster.

Every task carries its own seed, so it gives the same value wherever it runs. That makes recovery simple:
Dask repeats the tasks of a worker that dies, and what the cluster cannot do at all is done here.
The scheduler sees only bytes and standard functions, so it never stalls on importing the engine.
"""

import math
import pickle
import threading
import time
import uuid
import warnings
from collections.abc import Sequence
from operator import methodcaller
from typing import Any, Self

from distributed import Client, Future, KilledWorker, get_worker

from clusterprism.errors import UserError
from clusterprism.service.logs import logger
from engine import Cancelled, Progress
from engine.parallel import Checkpoint, Task, part_of, run_inline, run_tasks, use_backend

# More batches than threads evens out the load; fewer batches than tasks saves round trips.
_BATCHES_PER_THREAD = 4
_TABLES_KEPT = 4
_POLL_SECONDS = 0.2
# A scheduler that is taking in a large table is slow to answer, so it gets this many timeouts.
_SCHEDULER_TIMEOUTS = 6


class _DaskUnavailable(Exception):
    pass


class DaskBackend:
    """One job's connection to the scheduler, opened at its first tasks."""

    def __init__(self, address: str, timeout: float) -> None:
        self._address = address
        self._timeout = timeout
        self._client: Client | None = None
        self._is_lost = False
        self._n_threads = 0
        self._counted_at = -math.inf
        self._flowed_at = time.monotonic()
        self._sent: dict[int, tuple[Any, Future]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._sent.clear()
        if self._client is not None:
            self._client.close()

    def run(self, function: Task, shared: Any, items: Sequence[Any], progress: Progress) -> list[Any]:
        values: dict[int, Any] = {}
        if items and not self._is_lost:
            try:
                self._run_on_workers(function, shared, items, progress, values)
            except _DaskUnavailable as reason:
                self._is_lost = True
                logger.warning(
                    "The Dask cluster at %s %s. This job runs here instead.", self._address, reason
                )
        if left := [index for index in range(len(items)) if index not in values]:
            rest = part_of(progress, len(values) / len(items), 1.0)
            with use_backend(None):
                here = run_tasks(function, shared, [items[index] for index in left], progress=rest)
            values.update(zip(left, here, strict=True))
        return [values[index] for index in range(len(items))]

    def _run_on_workers(
        self, function: Task, shared: Any, items: Sequence[Any], progress: Progress, values: dict[int, Any]
    ) -> None:
        """Fill `values`, by position, as batches come back."""
        client = self._connect()
        self._wait_for_workers(client, lambda: progress(0.0))
        size = math.ceil(len(items) / (_BATCHES_PER_THREAD * self._n_threads))
        batch_ended = threading.Event()
        pending: dict[Future, int] = {}
        try:
            table = self._send_once(client, shared)
            for start in range(0, len(items), size):
                batch = pickle.dumps((function, items[start : start + size]))
                future = client.submit(methodcaller("run", batch), table, key=f"batch-{uuid.uuid4().hex}")
                future.add_done_callback(lambda _: batch_ended.set())
                pending[future] = start
            while pending:
                batch_ended.wait(_POLL_SECONDS)
                batch_ended.clear()
                for future in [future for future in pending if future.done()]:
                    values.update(enumerate(self._collect(future), start=pending.pop(future)))
                progress(len(values) / len(items))
                self._wait_for_workers(client, lambda: progress(len(values) / len(items)))
        except Exception as failure:
            if client.status != "running" and not isinstance(failure, Cancelled):
                raise _DaskUnavailable("stopped answering") from None
            raise
        finally:
            for future in pending:
                future.release()

    def _connect(self) -> Client:
        if self._client is None:
            try:
                self._client = Client(self._address, timeout=self._timeout, set_as_default=False)
            except (OSError, ValueError):
                raise _DaskUnavailable("cannot be reached") from None
        return self._client

    def _wait_for_workers(self, client: Client, checkpoint: Checkpoint) -> None:
        """Count the threads that take tasks about once a second, and give up if there stay none."""
        deadline = time.monotonic() + self._timeout
        while time.monotonic() - self._counted_at > 1 or not self._n_threads:
            threads = self._ask(client, "ncores_running")
            self._n_threads, self._counted_at = sum(threads.values()), time.monotonic()
            self._check_paused(client, [name for name in self._ask(client, "ncores") if name not in threads])
            if not self._n_threads:
                if time.monotonic() > deadline:
                    raise _DaskUnavailable("has no workers, or only ones paused for lack of memory")
                checkpoint()
                time.sleep(_POLL_SECONDS)

    def _check_paused(self, client: Client, paused: list[str]) -> None:
        """A worker that is short of memory starts no task, and may keep those that it was given."""
        held = self._ask(client, "processing", workers=paused) if paused else {}
        if not any(str(key) in client.futures for keys in held.values() for key in keys):
            self._flowed_at = time.monotonic()
        elif time.monotonic() - self._flowed_at > self._timeout:
            raise _DaskUnavailable("has a worker that is paused for lack of memory")

    def _ask(self, client: Client, question: str, **arguments: Any) -> Any:
        patience = _SCHEDULER_TIMEOUTS * self._timeout
        try:
            return client.sync(getattr(client.scheduler, question), callback_timeout=patience, **arguments)
        except Exception:
            raise _DaskUnavailable("stopped answering") from None

    def _send_once(self, client: Client, shared: Any) -> Future:
        """As a task, not by `scatter`, so that the scheduler can replace a copy lost with its worker."""
        # Holding `shared` stops another object from taking its id.
        sent = self._sent.pop(id(shared), None)
        if sent is None:
            warnings.filterwarnings("ignore", "Sending large graph")
            pickled = pickle.dumps(_SharedInput(shared))
            sent = shared, client.submit(pickle.loads, pickled, key=f"table-{uuid.uuid4().hex}")
        self._sent[id(shared)] = sent
        if len(self._sent) > _TABLES_KEPT:
            del self._sent[next(iter(self._sent))]
        return sent[1]

    def _collect(self, future: Future) -> list[Any]:
        if future.status == "cancelled":
            raise _DaskUnavailable("stopped answering")
        try:
            outcome = pickle.loads(future.result())
        except KilledWorker:
            # Not repeated here, where it could take the whole server down.
            raise UserError(
                "The cluster's workers kept dying on this job, probably for lack of memory. "
                "Use fewer rows or columns, or ask for larger workers."
            ) from None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


class _SharedInput:
    """What all tasks share, as one pickle. Dask's own format may deliver arrays read-only or unaligned."""

    def __init__(self, shared: Any) -> None:
        self._shared = shared
        self._nbytes = 0

    def __getstate__(self) -> bytes:
        return pickle.dumps(self._shared)

    def __setstate__(self, pickled: bytes) -> None:
        self._shared, self._nbytes = pickle.loads(pickled), len(pickled)

    def __sizeof__(self) -> int:
        return self._nbytes

    def run(self, batch: bytes) -> bytes:
        """On a worker. An exception is returned, as Dask would log a raised one together with the data."""
        worker = get_worker()
        task = worker.state.tasks[worker.get_current_task()]

        def checkpoint() -> None:
            if task.state == "cancelled":
                raise Cancelled

        try:
            function, items = pickle.loads(batch)
            values = []
            for item in items:
                checkpoint()
                values.append(run_inline(function, self._shared, item, checkpoint))
            return pickle.dumps(values)
        except Exception as failure:
            return pickle.dumps(failure)
