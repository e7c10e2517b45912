"""Measure a real server on loopback under many visitors: python -m benchmarks.load [crowd] [delay] [memory]

The server saves every project in a workspace on disk. Prints a Markdown table, and exits with 1 if a target
is missed. The targets are meant for the default sizes.
"""

import argparse
import os
import platform
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import clusterprism
from testing.planted import planted_table
from testing.protocol_client import ProtocolClient, fit, gets_own_answer, load_table
from testing.servers import Server, resident_megabytes, running_server, wait_until

N_TIMINGS = 9
MOST_LARGE_FITS = 6
# Small budgets fill within the first hundred cycles; the default ones would only put that off.
SMALL_BUDGETS = {"CLUSTERPRISM_CACHE_MB": "16", "CLUSTERPRISM_SESSIONS_MB": "16"}


class Row(NamedTuple):
    measure: str
    result: str
    target: str
    is_met: bool


class Load(NamedTuple):
    n_visitors: int = 30
    n_cycles: int = 200
    large_rows: int = 1_000_000
    memory_only: bool = False


def n_fitted_projects(workspace: Path) -> int:
    """The project files that open and hold a fit."""
    count = 0
    for path in workspace.rglob("*.prism"):
        with suppress(clusterprism.InputError):
            count += clusterprism.load(path).n_clusters > 0
    return count


@contextmanager
def warm_server(environment: dict[str, str], load: Load, n_tables: int) -> Iterator[Server]:
    """A server that has its kernels and has drawn each page once. It must save all `n_tables` that follow."""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        workspace = {} if load.memory_only else {"CLUSTERPRISM_WORKSPACE": folder}
        server = stack.enter_context(running_server(environment | workspace))
        wait_until(lambda: "Ready to fit" in server.log(), "the kernels are compiled", seconds=300)
        with ProtocolClient(server.url) as visitor:
            gets_own_answer(visitor, planted_table(seed=10_000))
        yield server
        if workspace:
            wait_until(lambda: n_fitted_projects(Path(folder)) == n_tables + 1, "every project is saved")


def crowd(load: Load, environment: dict[str, str]) -> Row:
    """Everyone arrives at once, each with a table of their own."""
    together = threading.Barrier(load.n_visitors)

    def visit(seed: int) -> tuple[bool, float]:
        table = planted_table(seed, n_rows=120 + 3 * seed)
        together.wait()
        began = time.perf_counter()
        with ProtocolClient(server.url) as visitor:
            return gets_own_answer(visitor, table), time.perf_counter() - began

    with (
        warm_server(environment, load, load.n_visitors) as server,
        ThreadPoolExecutor(load.n_visitors) as threads,
    ):
        visits = [threads.submit(visit, seed) for seed in range(load.n_visitors)]
        errors = [error for visit in visits if (error := visit.exception())]
        log = server.log()
    n_errors = len(errors) + log.count("Traceback")
    if n_errors:
        print(*map(repr, errors), log, sep="\n", file=sys.stderr)
    outcomes = [visit.result() for visit in visits if not visit.exception()]
    n_right = sum(is_right for is_right, _ in outcomes)
    slowest = max((seconds for _, seconds in outcomes), default=float("nan"))
    setting = "".join(f", `{name}={value}`" for name, value in environment.items())
    return Row(
        f"{load.n_visitors} visitors upload, fit and download at once{setting}",
        f"{n_right} right, {n_errors} errors, all done in {slowest:.0f} s",
        "all right, no error",
        n_right == load.n_visitors and not n_errors,
    )


def timed_fit(visitor: ProtocolClient) -> tuple[float, float]:
    """When Fit was clicked, and when the Results page was complete."""
    visitor.open("fit")
    began = time.perf_counter()
    fit(visitor)
    return began, time.perf_counter()


def large_fit(visitor: ProtocolClient) -> tuple[float, float]:
    """A span of time during which the server was certainly working on the fit."""
    visitor.click("Fit the model")
    first_seen = last_seen = asked = time.perf_counter()
    while visitor.is_waiting_for_a_job():
        last_seen, asked = asked, time.perf_counter()
        visitor.poll()
    visitor.find("button", "Download CSV")
    return first_seen, last_seen


def delay(load: Load) -> Row:
    """The cache is off, so that the same small fit is really computed every time."""
    with (
        warm_server({"CLUSTERPRISM_CACHE_MB": "0"}, load, 2) as server,
        ProtocolClient(server.url) as small,
        ProtocolClient(server.url) as large,
        ThreadPoolExecutor(1) as thread,
    ):
        load_table(large, planted_table(seed=0, n_rows=load.large_rows, n_variables=20).csv)
        load_table(small, planted_table(seed=1, n_rows=200, n_variables=15).csv)
        idle = median(end - start for start, end in (timed_fit(small) for _ in range(N_TIMINGS)))
        busy: list[float] = []
        for _ in range(MOST_LARGE_FITS):
            large.open("fit")
            running, spans = thread.submit(large_fit, large), []
            while not running.done():
                spans.append(timed_fit(small))
            first, last = running.result()
            # A fit that the large one delayed beyond its own end must count too.
            busy += [end - start for start, end in spans if start < last and end > first]
            if len(busy) >= N_TIMINGS:
                break
    return Row(
        f"A 200 x 15 fit, click to Results, during a {load.large_rows:,} x 20 fit",
        f"{median(busy):.2f} s against {idle:.2f} s idle: {median(busy) / idle:.1f} times "
        f"(slowest of {len(busy)}: {max(busy) / idle:.1f} times)",
        "at most 3 times",
        median(busy) <= 3 * idle,
    )


def memory(load: Load) -> Row:
    """Every cycle has a new table. Half come from one tab that stays open, half from a new tab each."""
    megabytes = []

    def cycle(visitor: ProtocolClient, seed: int) -> None:
        if not gets_own_answer(visitor, planted_table(seed, n_rows=2000, n_variables=10)):
            raise AssertionError(f"Table {seed} got a wrong answer.")
        megabytes.append(resident_megabytes(server))

    def stay() -> None:
        with ProtocolClient(server.url) as visitor:
            for seed in range(0, load.n_cycles, 2):
                cycle(visitor, seed)

    with warm_server(SMALL_BUDGETS, load, load.n_cycles) as server, ThreadPoolExecutor(1) as thread:
        resident = thread.submit(stay)
        for seed in range(1, load.n_cycles, 2):
            with ProtocolClient(server.url) as visitor:
                cycle(visitor, seed)
        resident.result()
    ends = [max(1, load.n_cycles * twentieths // 20) for twentieths in (1, 5, 10, 15, 20)]
    levels = [median(megabytes[end - ends[0] : end]) for end in ends]
    return Row(
        f"Resident memory after {', '.join(map(str, ends[:-1]))} and {ends[-1]} upload-and-fit cycles",
        ", ".join(f"{level:.0f}" for level in levels) + " MB",
        f"under 3 % more in the last {ends[-1] - ends[2]}",
        levels[-1] < 1.03 * levels[2],
    )


PARTS: dict[str, list[Callable[[Load], Row]]] = {
    "crowd": [lambda load: crowd(load, {}), lambda load: crowd(load, {"NUMBA_THREADING_LAYER": "workqueue"})],
    "delay": [delay],
    "memory": [memory],
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"Any of {', '.join(PARTS)}. Default: all.")
    usual = Load()
    parser.add_argument("--visitors", type=int, default=usual.n_visitors, help="In the crowd.")
    parser.add_argument("--cycles", type=int, default=usual.n_cycles, help="Of upload and fit, for memory.")
    parser.add_argument("--large-rows", type=int, default=usual.large_rows, help="Of the fit that delays.")
    parser.add_argument("--memory-only", action="store_true", help="Run the servers without a workspace.")
    given = parser.parse_args()
    parts = given.parts or list(PARTS)
    load = Load(given.visitors, given.cycles, given.large_rows, given.memory_only)
    if not set(parts) <= set(PARTS):
        parser.error(f"The parts are {', '.join(PARTS)}.")
    began, all_met = time.perf_counter(), True
    print("| Measure | Result | Target | Met |\n| --- | --- | --- | --- |", flush=True)
    for measure in (measure for part in parts for measure in PARTS[part]):
        row = measure(load)
        all_met &= row.is_met
        print(
            f"| {row.measure} | {row.result} | {row.target} | {'yes' if row.is_met else 'NO'} |", flush=True
        )
    print(
        f"\n{os.cpu_count()} cores ({platform.machine()}), shared by the server and its visitors; "
        f"Python {platform.python_version()}; {time.perf_counter() - began:.0f} s in all."
    )
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
