"""The wait for the default fit and its verdict, beside another release. Run it on an otherwise idle machine.

python -m benchmarks.wait [PART ...] [--against FOLDER]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
N_COLUMNS = 31
PARTS = {
    "everyday": ["everyday"],
    "long": ["groups 100000", "cloud 100000"],
    "longest": ["groups 1000000", "cloud 1000000"],
}


def simulated(kind: str, n_rows: int) -> pd.DataFrame:
    """Five groups in four dimensions, or one cloud of three traits. It is made in place, to spare memory."""
    random = np.random.default_rng(0)
    values = random.standard_normal((N_COLUMNS, n_rows))
    traits = 3 * random.standard_normal((5, 4))[random.integers(5, size=n_rows)]
    traits = traits if kind == "groups" else random.standard_normal((n_rows, 3))
    for column in values:
        column += traits @ random.standard_normal(traits.shape[1]) / 2
    return pd.DataFrame(values.T, columns=[f"x{j}" for j in range(N_COLUMNS)], copy=False)


def measure(case: str, shared: Path) -> dict[str, float]:
    """In this process, with whichever release is on its path: the mean seconds, and the peak memory."""
    import clusterprism as cp

    warnings.simplefilter("ignore")
    for kind in ("groups", "cloud"):
        cp.fit(simulated(kind, 300).assign(word=["a", "b", "c"] * 100)).check()
    kind, _, n_rows = case.partition(" ")
    paths = sorted((shared / "everyday" / "tables").glob("*.csv"))
    tables = [simulated(kind, int(n_rows))] if n_rows else [pd.read_csv(path) for path in paths]
    started, worked = time.perf_counter(), time.process_time()
    for table in tables:
        cp.fit(table, columns=list(table)).check()
    return {
        "seconds": (time.perf_counter() - started) / len(tables),
        "processor": (time.process_time() - worked) / len(tables),
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000,
    }


def _in_release(folder: Path, case: str, shared: Path) -> dict[str, float]:
    command = [sys.executable, "-P", __file__, "--measure", case, "--shared", str(shared)]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.run(command, env=environment, check=True, stdout=subprocess.PIPE).stdout)


def _rows(options: argparse.Namespace) -> Iterator[list[str]]:
    for case in (case for part in options.parts or PARTS for case in PARTS[part]):
        if case != "everyday" or options.shared.is_dir():
            found = [
                _in_release(folder, case, options.shared) for folder in (ROOT, options.against) if folder
            ]
            forms = {"seconds": ".2f", "processor": ".2f", "megabytes": ",.0f"}
            yield [
                case,
                *(" against ".join(format(one[key], form) for one in found) for key, form in forms.items()),
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)} (default: all)")
    parser.add_argument("--against", type=Path, help="a checkout of another release")
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="folder with everyday/")
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    if options.measure:
        print(json.dumps(measure(options.measure, options.shared)))
        return
    from benchmarks.tables import print_table

    header = "Table", "Seconds", "Processor seconds", "Peak MB of the process"
    print_table("The default fit and its verdict", header, _rows(options))


if __name__ == "__main__":
    main()
