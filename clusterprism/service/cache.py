"""Finished results by content key, bounded in bytes and in age."""

import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar
from weakref import WeakValueDictionary

from clusterprism.config import MEGABYTE, server_config
from clusterprism.service.once import once
from clusterprism.service.sizing import size_of

Value = TypeVar("Value")

MISSING: Any = object()

# Called while waiting for another thread's result. A job sets it, so that it can be cancelled there too.
while_waiting: ContextVar[Callable[[], None]] = ContextVar("while_waiting", default=lambda: None)


class _CacheEntry(NamedTuple):
    value: Any
    nbytes: int
    last_used: float


class Cache:
    """Drops the least recently used entries past `max_bytes`, and any left unused for `max_age` seconds."""

    def __init__(self, max_bytes: float, max_age: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._max_bytes = max_bytes
        self._max_age = max_age
        self._clock = clock
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, _CacheEntry] = OrderedDict()
        self._computing: WeakValueDictionary[Hashable, Any] = WeakValueDictionary()
        self.nbytes = 0

    def get(self, key: Hashable, default: Any = None) -> Any:
        self.trim()
        with self._lock:
            entry = self._entries.pop(key, None)
            if entry is None:
                return default
            self._entries[key] = entry._replace(last_used=self._clock())
            return entry.value

    def put(self, key: Hashable, value: Any) -> None:
        """Keep `value`, unless it alone is over the budget."""
        nbytes = size_of((key, value))
        with self._lock:
            self._drop(key)
            if nbytes <= self._max_bytes:
                self._entries[key] = _CacheEntry(value, nbytes, self._clock())
                self.nbytes += nbytes
        self.trim()

    def get_or_compute(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Callers with the same key wait for the first. If that one raises, the next computes."""
        with self._lock:
            turn = self._computing.setdefault(key, threading.RLock())
        while not turn.acquire(timeout=0.1):
            while_waiting.get()()
        try:
            value = self.get(key, MISSING)
            if value is MISSING:
                value = compute()
                self.put(key, value)
            return value
        finally:
            turn.release()

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._drop(key)

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.nbytes = 0

    def trim(self) -> None:
        """Enforce both bounds."""
        with self._lock:
            oldest_allowed = self._clock() - self._max_age
            while self._entries:
                key, entry = next(iter(self._entries.items()))
                if self.nbytes <= self._max_bytes and entry.last_used >= oldest_allowed:
                    break
                self._drop(key)

    def _drop(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self.nbytes -= entry.nbytes


@once
def shared_cache() -> Cache:
    return Cache(server_config().cache_mb * MEGABYTE, server_config().cache_minutes * 60)


def cached(key: Hashable, compute: Callable[[], Value]) -> Value:
    """The value for `key`, computed once. Everyone who presents the key shares it: never change it."""
    return shared_cache().get_or_compute(key, compute)
