"""From a raw purchase log to customer segments: how well planted types are found, and how long it takes.

Run `python -m benchmarks.logs`, or name its parts: `types`, `waves`, `speed`. `--quick` makes each smaller.
Every log is saved with semicolons, decimal commas and dates such as 31.12.2024 18:05, and fitted at the
defaults of `clusterprism.fit`.
"""

import argparse
import io
import os
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.metrics import adjusted_rand_score
from sklearn.model_selection import cross_val_predict

import clusterprism as cp
from benchmarks.tables import best_time
from clusterprism.tables import Table, read_table
from clusterprism.tables.steps import find_repeats
from testing.logs import SHOPS, as_german_csv, next_quarter, purchase_log

_FEWEST_LINES_A_CUSTOMER = 40  # on average, in the shop "both"


def _shop(shop: str, n_customers: int, **options: object) -> tuple[Table, pd.Series]:
    log, types = purchase_log(shop, n_customers, **options)  # type: ignore[arg-type]
    return read_table(as_german_csv(log), "log.csv"), types


def _agreement(clusters: pd.Series, types: pd.Series) -> float:
    """A customer with no cluster counts as one more cluster."""
    return float(adjusted_rand_score(types, clusters.reindex(types.index).fillna(0).astype(int)))


def _with_known_types(result: cp.Result, types: pd.Series) -> float:
    """What a classifier that is told the types reaches on the same columns."""
    features, known = result.prepared.features, types[result.data.index[result.prepared.rows]]
    return float(
        adjusted_rand_score(known, cross_val_predict(ExtraTreesClassifier(random_state=0), features, known))
    )


def _one_shop(shop: str, seed: int, folder: Path) -> list[float]:
    log, types = _shop(shop, 600, seed=seed)
    result = cp.fit(log, per="customer_id")
    result.save(folder / "shop.prism")
    saved, figures = cp.load(folder / "shop.prism"), [result.n_clusters, _agreement(result.clusters, types)]
    later, types_then = _shop(shop, 600, seed=seed + 100, start="2025-01-01", changed=0.1)
    figures.append(_agreement(saved.predict(later)["cluster"], types_then))
    quarter = next_quarter(shop, 600, seed=seed + 200)
    quarter_log = read_table(as_german_csv(quarter), "quarter.csv")
    figures.append(_agreement(saved.predict(quarter_log, earlier=log)["cluster"], types))
    alone = saved.predict(quarter_log)["cluster"]
    figures.append(_agreement(alone, types[alone.index]))
    return [*figures, _with_known_types(result, types)]


def planted_types(quick: bool) -> None:
    """A quarter is scored with the fitted log as the earlier one, and alone, among those who bought in it."""
    later = "Next year | A quarter on | Quarter alone"
    print(f"| Shop | Types | K found | ARI | Lowest | {later} | Told the types |")
    print("| --- |" + " ---: |" * 8)
    with tempfile.TemporaryDirectory() as folder:
        for shop, types in SHOPS.items():
            runs = np.array([_one_shop(shop, seed, Path(folder)) for seed in range(2 if quick else 10)])
            found = ", ".join(f"{count:.0f}" for count in np.unique(runs[:, 0]))
            figures = [runs[:, 1].mean(), runs[:, 1].min(), *runs[:, 2:].mean(axis=0)]
            cells = [shop, str(len(types)), found, *(f"{figure:.2f}" for figure in figures)]
            print(f"| {' | '.join(cells)} |", flush=True)


def waves(quick: bool) -> None:
    """Each wave is 600 other customers, drawn at random from one large shop."""
    print("| Next year | Waves | A share changed (Holm, 5 %) | No longer fits |\n| --- |" + " ---: |" * 3)
    pool = _made("both", 6000 if quick else 60_000)
    cases: dict[str, Callable[[pd.DataFrame], pd.DataFrame]] = {
        "Nothing changes": lambda wave: wave,
        "Amounts double": lambda wave: wave.assign(**{name: 2 * wave[name] for name in _amounts(wave)}),
        "Half of one type leave": lambda wave: wave[(wave["type"] > 0) | (np.arange(len(wave)) % 2 == 0)],
    }
    outcomes: dict[str, list[tuple[bool, bool]]] = {name: [] for name in cases}
    for seed in range(2 if quick else 20):
        drawn = pool.sample(6000, random_state=seed)
        first, *later = (drawn.iloc[start : start + 600] for start in range(0, 6000, 600))
        logged = ["recency_days", "frequency", *_amounts(pool)]
        result = cp.fit(first.drop(columns="type"), log=logged)
        for name, change in cases.items():
            for wave in later:
                with warnings.catch_warnings(record=True) as caught:
                    warnings.simplefilter("always")
                    shares = result.compare_wave(change(wave))
                is_misfit = any("no longer fit" in str(one.message) for one in caught)
                outcomes[name].append((bool((shares["p_holm"] < 0.05).any()), is_misfit))
    for name, found in outcomes.items():
        changed, misfit = np.mean(found, axis=0)
        print(f"| {name} | {len(found)} | {changed:.0%} | {misfit:.0%} |", flush=True)


def _amounts(frame: pd.DataFrame) -> list[str]:
    return [name for name in frame if name.endswith("_amount")]


def _made(shop: str, n_customers: int) -> pd.DataFrame:
    """The columns that are clustered, and the planted type."""
    log, types = purchase_log(shop, n_customers)
    table = cp.one_row_per(log, "customer_id")
    columns = {column.name: column.values() for column in table.columns if column.role.measure}
    return pd.DataFrame(columns).assign(type=types[table.index].to_numpy())


def speed(quick: bool) -> None:
    """Summing up includes noticing the identifier and guessing every part. Each time is the best of three."""
    n_lines = 100_000 if quick else 2_000_000
    log = purchase_log(n_customers=n_lines // _FEWEST_LINES_A_CUSTOMER)[0].head(n_lines)
    data = as_german_csv(log)
    reading = best_time(lambda: read_table(data, "log.csv"))
    by_pandas = best_time(lambda: pd.read_csv(io.BytesIO(data), sep=";", decimal=",", low_memory=False))
    # A table remembers what was worked out about it, so each run has its own.
    tables = [read_table(data, "log.csv") for _ in range(3)]

    def sum_up() -> None:
        table = tables.pop()
        repeats = find_repeats(table)
        assert repeats is not None
        cp.one_row_per(table, repeats.column)

    summing = best_time(sum_up)
    print("| Lines | File (MB) | Read (s) | pandas.read_csv (s) | Sum up (s) | Sum up / read |")
    print("|" + " ---: |" * 6)
    times = f"{reading:.2f} | {by_pandas:.2f} | {summing:.2f} | {summing / reading:.1f}"
    print(f"| {len(log):,} | {len(data) / 2**20:.0f} | {times} |")


def main() -> None:
    parts = {"types": planted_types, "waves": waves, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"Any of {', '.join(parts)}. Default: all.")
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    os.environ.setdefault("CLUSTERPRISM_MAX_FILE_MB", "400")
    warnings.simplefilter("ignore", UserWarning)
    for name in arguments.parts or parts:
        parts[name](arguments.quick)
        print()


if __name__ == "__main__":
    main()
