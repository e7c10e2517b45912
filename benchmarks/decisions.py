"""How often the recommended K and Q are right, on tables whose truth is known.

Run `python -m benchmarks.decisions [--seeds N]`. Every setting is the dashboard's default.
"""

import argparse
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from clusterprism.analysis import Spec, make_spec
from clusterprism.analysis.size_grid import explore
from clusterprism.tables import Table, default_preparation, table_from_frame
from engine import simulate_blobs, simulate_likert, simulate_masking

Design = Callable[[int], pd.DataFrame]

# The rule was settled on lower seeds than it is measured on.
FIRST_SEED = 200


def blobs(n_variables: int, n_clusters: int, n_components: int, separation: float, seed: int) -> pd.DataFrame:
    return simulate_blobs(150, n_variables, n_clusters, n_components, separation, seed).table


def masking(n_rows: int, seed: int) -> pd.DataFrame:
    return simulate_masking(n_rows, random_state=seed).table


def likert(seed: int) -> pd.DataFrame:
    return simulate_likert(random_state=seed).table


def blocks(seed: int) -> pd.DataFrame:
    means = 3.0 * np.vstack([np.eye(3), -np.ones(3)])[np.arange(120) % 4][:, np.arange(12) % 3]
    return pd.DataFrame(np.random.default_rng(seed).normal(means)).add_prefix("x")


CHOICES: list[tuple[str, Design, str, int, int]] = [
    ("Blobs, 6 variables", partial(blobs, 6, 2, 1, 6.0), "rkm", 2, 1),
    ("Blobs, 8 variables", partial(blobs, 8, 3, 2, 5.0), "rkm", 3, 2),
    ("Blobs, 10 variables", partial(blobs, 10, 5, 4, 6.0), "rkm", 5, 4),
    ("Blobs, 20 variables", partial(blobs, 20, 6, 3, 6.0), "rkm", 6, 3),
    ("Masking, 90 rows", partial(masking, 90), "fkm", 3, 2),
    ("Masking, 42 rows", partial(masking, 42), "fkm", 3, 2),
    ("Likert, 90 rows", likert, "mckm", 3, 2),
    ("Blocks, 120 x 12", blocks, "dkm", 4, 3),
]


def specified(frame: pd.DataFrame, model: str, **settings: int) -> tuple[Table, Spec]:
    table = table_from_frame(frame, "simulation")
    return table, make_spec(table, default_preparation(table), model, **settings)


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def measure_choices(seeds: range) -> None:
    print_row("Design", "Model", "Planted K, Q", "K found", "K and Q found")
    for name, design, model, n_clusters, n_components in CHOICES:
        advised = [explore(*specified(design(seed), model)).recommendation for seed in seeds]
        right = [advice for advice in advised if advice.n_clusters == n_clusters]
        both = sum(advice.n_components == n_components for advice in right)
        print_row(name, model, f"{n_clusters}, {n_components}", len(right), both)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    measure_choices(range(FIRST_SEED, FIRST_SEED + parser.parse_args().seeds))


if __name__ == "__main__":
    main()
