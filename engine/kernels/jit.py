"""How kernels are compiled, and where the compiled code is kept."""

import gc
import hashlib
import importlib
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path


def _source_hash() -> str:
    """Numba alone would keep a stale caller when a callee in another file changes."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("CLUSTERPRISM_CACHE_DIR"):
        yield Path(chosen)
    yield user_cache_path("clusterprism")
    # Cached code is executed, so a folder in the shared temporary space must be ours alone.
    user = os.getuid() if hasattr(os, "getuid") else 0
    private = Path(tempfile.gettempdir()) / f"clusterprism-{user}"
    private.mkdir(mode=0o700, exist_ok=True)
    if private.lstat().st_uid == user:
        yield private


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _cache_folder() -> Path | None:
    name = f"kernels-{_source_hash()}"
    try:
        return next((root / name for root in _cache_roots() if _is_writable(root / name)), None)
    except OSError:
        return None


def _discard_damaged(folder: Path) -> None:
    """Delete the files that a crash or a full disk cut short. Numba would fail on them in every later run."""
    for path in folder.glob("*/*.nb[ic]"):
        with suppress(OSError):
            with path.open("rb") as file:
                file.seek(max(path.stat().st_size - 1, 0))
                complete = file.read(1) == pickle.STOP
            if not complete:
                path.unlink()


def _numba_accepts(option: str) -> bool:
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return False
    return hasattr(CPUTargetOptions, option)


class _WhileCompiling(event.Listener):
    """Starts the second compiler, and pauses garbage collection, which would take a tenth of the time.

    Numba compiles under one lock, so these calls nest and never overlap.
    """

    def __init__(self) -> None:
        self._outermost: Any = None

    def on_start(self, compilation: event.Event) -> None:
        compiled = compilation.data["dispatcher"]
        if not str(compiled.py_func.__module__).startswith(f"{__package__}."):
            return
        importlib.import_module(f"{__package__}.ahead").compile_beside()
        if gc.isenabled():
            self._outermost = compiled
            gc.disable()

    def on_end(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"] is self._outermost:
            self._outermost = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())
CACHE_FOLDER = _cache_folder()
if CACHE_FOLDER is not None:
    _discard_damaged(CACHE_FOLDER)


def kernel(function: Callable[..., Any], allocates: bool = True, pointed_to: bool = False) -> Any:
    """Compile `function` on first use, releasing the GIL.

    Never `parallel=True`: under numba's workqueue layer, calling that from two threads aborts the process.
    Never `fastmath`: fresh and cached code would round differently, and seeds would not reproduce.
    """
    options: Any = {"nogil": True, "error_model": "numpy"}
    # These only save time, and `_nrt` is private, so a numba that lacks one compiles without it.
    savings = {"no_cfunc_wrapper": not pointed_to, "_nrt": allocates}
    options |= {name: value for name, value in savings.items() if _numba_accepts(name)}
    config: Any = numba.config
    # Numba reads the folder when it decorates; other libraries keep their own.
    previous, config.CACHE_DIR = config.CACHE_DIR, str(CACHE_FOLDER or "")
    try:
        return numba.njit(cache=CACHE_FOLDER is not None, **options)(function)
    finally:
        config.CACHE_DIR = previous


def leaf(function: Callable[..., Any]) -> Any:
    """A kernel that makes no array, and so can skip the atomic reference counts on those it is given."""
    return kernel(function, allocates=False)


def step(function: Callable[..., Any]) -> Any:
    """A kernel that can be handed to one made by `typed`."""
    compiled = kernel(function, pointed_to=True)
    look_up = compiled.get_compile_result
    found: list[Any] = []

    def only_result(signature: Any) -> Any:
        """Numba looks the address up at each call, which takes longer than a small table's descent."""
        if not found:
            result = look_up(signature)
            result.library.get_pointer_to_function = cache(result.library.get_pointer_to_function)
            found.append(result)
        return found[0]

    compiled.get_compile_result = only_result
    return compiled


def typed(*argument_types: Any) -> Callable[[Callable[..., Any]], Any]:
    """Make a kernel that is compiled for these types alone. Its `prepare` does so without a call.

    It can be handed other kernels, and reaches them by their address. Calling them by name would compile and
    optimise them again as a part of it, those of every model included.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        compiled, first_call = kernel(function), threading.Lock()

        def prepare() -> Any:
            with first_call:
                if not compiled.overloads:
                    compiled.compile(argument_types)
                    compiled.disable_compile()
            return compiled

        call: Any = wraps(function)(lambda *arguments: prepare()(*arguments))
        call.prepare = prepare
        return call

    return decorate


def inlined(function: Callable[..., Any]) -> Any:
    """Compile `function` as a part of each kernel that calls it. Python code calls its `py_func`.

    Every compiled caller optimises all its callees again, so fewer levels mean a shorter first wait.
    """
    return numba.njit(inline="always")(function)
