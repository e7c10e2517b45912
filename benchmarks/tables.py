"""The real tables that the benchmarks use, and how they print their own."""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

import pandas as pd
from sklearn.datasets import load_iris

ROOT = Path(__file__).resolve().parent.parent


def arguments(description: str | None, parts: Iterable[str]) -> argparse.Namespace:
    """The flags that both commands take."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument(
        "--shared",
        type=Path,
        default=ROOT.parent / "shared",
        help="folder with reference.json and data/, the tables that the project may not ship",
    )
    parsed = parser.parse_args()
    if unknown := set(parsed.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    return parsed


def numeric_table(name: str, shared: Path) -> pd.DataFrame | None:
    """The numeric columns of a table, or None (said aloud) where it is absent."""
    if name == "iris":
        return load_iris(as_frame=True).data
    for folder in (ROOT / "sample_data", shared / "data"):
        if (folder / f"{name}.csv").exists():
            return pd.read_csv(folder / f"{name}.csv").select_dtypes("number")
    print(f"({name}.csv is not in {shared / 'data'}, so it is left out.)")
    return None


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A Markdown table, each row as soon as it is measured."""
    print(f"\n### {title}\n")
    print("| " + " | ".join(header) + " |\n" + "| --- " * len(header) + "|")
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def best_time(work: Callable[[], object]) -> float:
    """The seconds of the quickest of three runs."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
