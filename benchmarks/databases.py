"""How long does the typing tool's SQL take in each database, and does it give the tool's own clusters?

python -m benchmarks.databases [ROWS]
"""

import sys
import time

import numpy as np

import clusterprism as cp
from benchmarks.tables import ROOT, print_table
from clusterprism.segments.dialects import DIALECTS
from testing.databases import running_database

_QUESTIONS = 8
_TYPES = ("decimal", "double", "text")


def main(n_rows: int = 100_000) -> None:
    result = cp.fit(ROOT / "sample_data" / "wine.csv", "kmeans", n_clusters=4)
    tool = result.typing_tool(_QUESTIONS)
    known = result.prepared.originals[tool.questions]
    generator = np.random.default_rng(0)
    rows = known.sample(n_rows, replace=True, random_state=generator, ignore_index=True)
    rows = (rows * generator.normal(1, 0.05, rows.shape)).round(2)
    expected = tool.predict(rows)["cluster"].tolist()
    lines = []
    for dialect, title in DIALECTS.items():
        with running_database(dialect) as database:
            for kind in _TYPES:
                cells = rows.astype(str) if kind == "text" else rows
                database.create("t", cells.assign(id=range(n_rows)), [kind] * _QUESTIONS + ["integer"])
                began = time.perf_counter()
                database.run(f"CREATE TABLE scored AS {tool.sql('t', dialect)}")
                seconds = time.perf_counter() - began
                found = database.run("SELECT cluster FROM scored ORDER BY id")
                database.run("DROP TABLE scored")
                n_other = sum(own != number for own, (number,) in zip(expected, found, strict=True))
                lines.append([title, kind, f"{seconds:.1f}", n_other])
    header = ["Database", "Columns", "Seconds", "Rows in another cluster"]
    print_table(f"{n_rows:,} rows of wine, {_QUESTIONS} questions", header, lines)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
