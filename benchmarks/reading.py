"""How long reading and preparing a table take, beside pandas.read_csv on the same bytes.

Run `python -m benchmarks.reading`. Each time is the best of three, and includes the table's digest.
"""

import io
import os
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from benchmarks.tables import best_time
from clusterprism.tables import Table, default_preparation, prepare, read_table
from clusterprism.tables.checks import run_checks


def _csv(values: np.ndarray) -> bytes:
    sink = io.BytesIO()
    pyarrow.csv.write_csv(pa.table({f"x{j}": column for j, column in enumerate(values.T)}), sink)
    return sink.getvalue()


def _files() -> Iterator[tuple[str, bytes, dict[str, str]]]:
    random = np.random.default_rng(0)
    for n_rows in (28_500, 285_000):
        values = random.normal(size=(n_rows, 50)).round(4)
        yield f"{n_rows:,} x 50", _csv(values), {}
    european = _csv(values).replace(b",", b";").replace(b".", b",")
    yield "285,000 x 50, decimal commas", european, {"sep": ";", "decimal": ","}
    values[random.random(values.shape) < 0.01] = np.nan
    yield "285,000 x 50, 1 % NA", _csv(values).replace(b"nan", b"NA"), {}
    yield "1,000,000 x 50 answers from 1 to 5", _csv(random.integers(1, 6, (1_000_000, 50))), {}
    yield "1,000,000 x 50", _csv(random.normal(size=(1_000_000, 50)).round(4)), {}
    yield "200 x 5,000", _csv(random.normal(size=(200, 5_000)).round(4)), {}


def _read(data: bytes) -> tuple[Table, str]:
    table = read_table(data, "table.csv")
    return table, table.digest


def _measure(title: str, data: bytes, dialect: dict[str, str]) -> str:
    ours = best_time(lambda: _read(data))
    theirs = best_time(lambda: pd.read_csv(io.BytesIO(data), **dialect))
    table, _ = _read(data)
    checked = best_time(lambda: run_checks(prepare(table, default_preparation(table))))
    figures = f"{ours:.2f} | {theirs:.2f} | {ours / theirs:.1f} | {checked:.2f} | {table.nbytes / 2**20:.0f}"
    return f"| {title} | {len(data) / 2**20:.0f} | {figures} |"


def main() -> None:
    os.environ.setdefault("CLUSTERPRISM_MAX_FILE_MB", "400")
    print("| Table | File (MB) | Read (s) | pandas (s) | Ratio | Prepare and check (s) | Held (MB) |")
    print("| --- |" + " ---: |" * 6)
    for file in _files():
        print(_measure(*file), flush=True)


if __name__ == "__main__":
    main()
