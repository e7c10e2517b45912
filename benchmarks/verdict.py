"""How often the verdict says "Reliable clusters", on tables of one population and on tables of groups.

Run `python -m benchmarks.verdict [PART ...] [--models rkm auto] [--quick]`. Every other setting is the
default of `clusterprism.fit`.
"""

import argparse
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import clusterprism as cp
from benchmarks.tables import ROOT, print_table
from clusterprism.analysis.verdict import first_checks
from engine import simulate_likert, simulate_masking
from engine.diagnostics import Level
from testing.clouds import CLOUDS, MIXTURES, cloud, mixture, with_coin

# The rules were settled on lower seeds than they are measured on.
FIRST_SEED = 100
CLOUD_ROWS = (100, 500, 5000)
MIXTURE_SIZES = ((100, 2), (150, 3), (1000, 4))
GROUPED = {"iris": 3, "wine": 3, "penguins": 3, "house_votes": 2}

Case = tuple[pd.DataFrame, int]
Rows = Iterator[list[object]]


def count_reliable(cases: Iterable[Case], model: str) -> str:
    """Only gaps can make clusters reliable, so a table without them is spared the refits."""
    results = (cp.fit(table, model, n_clusters) for table, n_clusters in cases)
    found = [
        first_checks(result).assessment.gaps.is_separated and result.check().level is Level.RELIABLE
        for result in results
    ]
    return f"{sum(found)} of {len(found)}"


def real_tables(options: argparse.Namespace) -> Rows:
    """Tables from `--shared`: six of one population, each at K = 2 and 3 and with a coin; four of groups."""
    folder = options.shared / "labelled"
    if not folder.is_dir():
        print(f"({folder} is not here, so the real tables are left out.)")
        return
    clouds = [pd.read_csv(path, keep_default_na=False) for path in sorted(folder.glob("clouds/*.csv"))]
    sets = {
        "Six clouds, K = 2 and 3": [(table, k) for table in clouds for k in (2, 3)],
        "The same with a coin": [(with_coin(table), k) for table in clouds for k in (2, 3)],
    }
    for name, n_clusters in GROUPED.items():
        table = pd.read_csv(folder / "known" / f"{name}.csv", keep_default_na=False)
        sets[name] = [(table.drop(columns="known_class"), n_clusters)]
    for model in options.models:
        for name, cases in sets.items():
            levels = Counter(cp.fit(table, model, k).check().level for table, k in cases[:: options.step])
            yield [name, model, *(levels[level] for level in Level)]


def simulated_clouds(options: argparse.Namespace) -> Rows:
    """Each kind at each length, cut in two and in three by turns."""
    for kind in CLOUDS:
        lengths = CLOUD_ROWS[:2] if options.quick else CLOUD_ROWS
        cases = [(cloud(kind, n_rows, seed), 2 + seed % 2) for n_rows in lengths for seed in options.seeds]
        yield [kind, *(count_reliable(cases, model) for model in options.models)]


def simulated_mixtures(options: argparse.Namespace) -> Rows:
    """Each kind at each size, with the true K."""
    for kind in MIXTURES:
        sizes = MIXTURE_SIZES[:2] if options.quick else MIXTURE_SIZES
        cases = [(mixture(kind, n_rows, k, seed)[0], k) for n_rows, k in sizes for seed in options.seeds]
        yield [kind, *(count_reliable(cases, model) for model in options.models)]


def small_tables(options: argparse.Namespace) -> Rows:
    """Where a hard search finds most in noise, and the published designs have few rows."""

    def noise(n_rows: int, n_columns: int, seed: int) -> pd.DataFrame:
        return pd.DataFrame(np.random.default_rng(seed).uniform(size=(n_rows, n_columns))).add_prefix("x")

    designs = [
        ("Masking, 90 rows", "fkm", lambda seed: simulate_masking(90, random_state=seed).table),
        ("Masking, 42 rows", "fkm", lambda seed: simulate_masking(42, random_state=seed).table),
        ("Likert, 90 rows", "mckm", lambda seed: simulate_likert(random_state=seed).table),
        ("Uniform noise, 42 x 6", "fkm", lambda seed: noise(42, 6, seed)),
        ("Uniform noise, 100 x 20", "fkm", lambda seed: noise(100, 20, seed)),
    ]
    seeds = options.seeds if options.quick else range(FIRST_SEED, FIRST_SEED + 10)
    for name, own_model, design in designs:
        for model in [own_model, *({"auto"} & set(options.models))]:
            yield [name, model, count_reliable(((design(seed), 3) for seed in seeds), model)]


def main() -> None:
    parts = {
        "real": real_tables,
        "clouds": simulated_clouds,
        "mixtures": simulated_mixtures,
        "small": small_tables,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)} (default: all)")
    parser.add_argument("--models", nargs="+", default=["rkm", "auto"])
    parser.add_argument(
        "--quick", action="store_true", help="one seed, short tables, a third of the real ones"
    )
    parser.add_argument("--shared", type=Path, default=ROOT.parent / "shared", help="folder with labelled/")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    options.seeds = range(FIRST_SEED, FIRST_SEED + (1 if options.quick else 4))
    options.step = 3 if options.quick else 1
    headers = {
        "real": ("Real tables", ["Table", "Model", *Level]),
        "clouds": ("Reliable, of simulated clouds", ["Kind", *options.models]),
        "mixtures": ("Reliable, of simulated groups 5 SD apart", ["Kind", *options.models]),
        "small": ("Reliable, of small tables", ["Design", "Model", "Reliable"]),
    }
    for name in options.parts or parts:
        print_table(*headers[name], parts[name](options))


if __name__ == "__main__":
    main()
