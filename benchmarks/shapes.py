"""How well the default finds groups of any shape and number, also among noise columns."""

import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import ortho_group
from sklearn.metrics import adjusted_rand_score

import engine
from benchmarks.recovery import labelled, show
from benchmarks.tables import arguments, print_table
from testing.planted import rings

MOST_ROWS, N_NOISE, LONG = 2000, 4, 100_000


def _scores(table: pd.DataFrame | np.ndarray, classes: pd.Series, has_noise_class: bool) -> list[float]:
    """The ARI with K given, and with K open. Class 0 of the shapes is noise, and is not scored."""
    scored = (classes != 0).to_numpy() if has_noise_class else np.ones(len(classes), bool)
    models = (
        engine.AutoClustering(k, random_state=0).fit(table) for k in (classes[scored].nunique(), "auto")
    )
    return [adjusted_rand_score(classes[scored], model.labels_[scored]) for model in models]


def _folder(shared: Path, folder: str) -> None:
    scores = {name: _scores(*rest, folder == "shapes") for name, *rest in labelled(shared, folder)}
    show(folder, pd.DataFrame.from_dict(scores, orient="index", columns=["K given", "K open"]))


def shapes(shared: Path) -> None:
    """Curved, nested and numerous groups."""
    _folder(shared, "shapes")


def more(shared: Path) -> None:
    """Real tables from the clustering literature."""
    _folder(shared, "more")


def noise(shared: Path) -> None:
    """The shapes of two columns: alone, beside noise columns, and with all columns turned at random."""
    scores, random = {}, np.random.default_rng(1)
    for name, table, classes in labelled(shared, "shapes"):
        if table.shape[1] == 2:
            rows = random.permutation(len(table))[:MOST_ROWS]
            alone = ((table - table.mean()) / table.std()).to_numpy()[rows]
            noisy = np.c_[alone, random.standard_normal((len(rows), N_NOISE))]
            versions = alone, noisy, noisy @ ortho_group.rvs(noisy.shape[1], random_state=random)
            scores[name] = [score for one in versions for score in _scores(one, classes.iloc[rows], True)]
    columns = [f"{version}, K {k}" for version in ("Alone", "Noise", "Turned") for k in ("given", "open")]
    show("Among noise columns", pd.DataFrame.from_dict(scores, orient="index", columns=columns))


def long(_shared: Path) -> None:
    """Two rings beside two blobs, in a long table. Each time is the best of three."""

    def rows() -> Iterator[tuple[object, ...]]:
        for n_noise in (0, 8):
            curved, labels = rings(LONG, n_noise)
            round_ = curved.assign(
                x=np.random.default_rng(1).normal(8.0 * labels), y=np.random.default_rng(2).normal(size=LONG)
            )
            for kind, table in (("rings", curved), ("blobs", round_)):
                seconds = []
                for _ in range(3):
                    started = time.perf_counter()
                    model = engine.AutoClustering(random_state=0).fit(table)
                    seconds.append(time.perf_counter() - started)
                yield (
                    kind,
                    n_noise,
                    f"{min(seconds):.2f}",
                    f"{adjusted_rand_score(labels, model.labels_):.2f}",
                )

    print_table(f"{LONG:,} rows", ("Table", "Noise columns", "Seconds", "ARI"), rows())


PARTS = {part.__name__: part for part in (shapes, more, noise, long)}

if __name__ == "__main__":
    asked = arguments(__doc__, PARTS)
    engine.warm_up()
    for part in asked.parts or PARTS:
        if part == "long" or (asked.shared / "labelled").is_dir():
            PARTS[part](asked.shared)
        else:
            print(f"({asked.shared / 'labelled'} is absent, so {part} is left out.)")
