"""Published values beside ours: `python -m benchmarks.published`. See docs/published.md."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks.tables import ROOT, arguments, print_table
from clusterprism.lessons import study
from clusterprism.lessons.fits import estimator, view_of
from clusterprism.lessons.published import FKM_2001, FKM_2020, KMEANS_2001, oecd_1999
from clusterprism.models import MODELS
from engine import prove_optimum, simulate_likert, simulate_masking
from engine.diagnostics import adjusted_rand

Row = tuple[str, ...]

N_SAMPLES = 100
LOWER, HIGHER = -1, 1
VICHI_KIERS, JANSEN, PRUNILA, FORDELLONE = "Vichi, Kiers", "Jansen", "Prunila, Vichi", "Fordellone, Vichi"
TORTORA = "Tortora and others"
# Two of the three clusters that they print; the other countries form the third.
TORTORA_CLUSTERS = (
    ["Mexico", "Austria", "Denmark", "Japan", "Norway", "Switzerland", "United Kingdom"],
    ["Australia", "Canada", "Sweden", "United States", "Greece"],
)
# Jansen's Table 2: the countries left out, the gaps between mean and median, and the loss.
JANSEN_TABLE_2 = (
    ([], "16.57, 0.01, 2.02, 7.30, 58.03, 593.75", "2.400"),
    (["GRC", "KOR", "USA"], "18.19, 0.01, 0.70, 5.71, 18.31, 121.80", "3.344"),
    (["GRC", "KOR"], "17.56, 0.03, 2.11, 6.38, 20.91, 115.70", "3.444"),
    (["KOR"], "16.44, 0.10, 0.49, 9.43, 22.90, 615.50", "2.347"),
    (["GRC"], "17.65, 0.05, 3.75, 6.39, 66.50, 111.17", "3.355"),
)
ADDED_SINCE_1999 = ["CZE", "HUN", "IRL", "ISR", "KOR", "POL", "RUS", "SVK"]


def compared(published: str, ours: float | Sequence[float], better: int = 0, note: str = "") -> Row:
    """Published, ours and a verdict, to the published digits. `better` says which direction is good.

    >>> [compared("4.096", ours, LOWER)[2] for ours in (4.0956, 4.03, 4.2)]
    ['same', 'better', 'worse']
    >>> compared("0.72, 0.64", [0.72, 0.61])
    ('0.72, 0.64', '0.72, 0.61', 'differs by up to 0.03')
    """
    printed, values = published.split(", "), np.atleast_1d(ours)
    digits = [len(text.partition(".")[2]) for text in printed]
    shown = [f"{value:.{n}f}" for value, n in zip(values, digits, strict=True)]
    gaps = np.array(shown, float) - np.array(printed, float)
    if not gaps.any():
        verdict = "same"
    elif better:
        verdict = "better" if better * gaps[0] > 0 else "worse"
    else:
        verdict = f"differs by up to {np.abs(gaps).max():.{max(digits)}f}"
    return published, ", ".join(shown), verdict + note


def fit(model: str, table: pd.DataFrame, n_clusters: int | None = 3, **settings: Any) -> Any:
    """A fit with the default search and seed 0."""
    clusters = {} if n_clusters is None else {"n_clusters": n_clusters}
    return getattr(engine, MODELS[model].estimator)(random_state=0, **clusters, **settings).fit(table)


def fkm_loss(published: str, table: pd.DataFrame, n_clusters: int = 3, scale: str = "zscore") -> Row:
    """The default fit's loss, marked if branch and bound shows that there is none lower."""
    loss = fit("fkm", table, n_clusters, n_components=2, scale=scale).loss_
    proof = prove_optimum(table, n_clusters, 2, scale=scale, time_limit=120)
    is_optimal = proof.proved and loss <= proof.loss * (1 + 1e-9)
    return compared(published, loss, LOWER, ", proved optimal" * is_optimal)


def first_table(_shared: Path) -> Iterator[Row]:
    table = oecd_1999()
    agreement = adjusted_rand(KMEANS_2001.labels(table), fit("kmeans", table).labels_)
    yield VICHI_KIERS, "k-means classes, ARI against the printed ones", *compared("1.00", agreement)
    scores = fit("tandem", table, n_components=2).transform(table)
    printed = ("0.749, 0.232, 0.249, 0.648, 0.792, 0.081", "0.077, 0.834, 0.276, 0.442, 0.112, 0.674")
    for number, published in enumerate(printed, 1):
        ours = table[["GDP", "IR", "LI", "UR", "NNS", "TB"]].corrwith(
            pd.Series(scores[:, number - 1], table.index)
        )
        yield (
            VICHI_KIERS,
            f"PC {number}, absolute correlations (their Table 5)",
            *compared(published, ours.abs()),
        )
    theirs = f"{FKM_2001.loss('fkm', 'zscore'):.3f}"
    yield VICHI_KIERS, "FKM loss (their partition, scored here)", *fkm_loss(theirs, table)
    yield JANSEN, "FKM loss", *fkm_loss("4.096", table)
    yield JANSEN, "FKM loss, unscaled", *fkm_loss("25.547", table, scale="none")
    yield JANSEN, "FKM loss of the thesis's own partition", *compared("4.096", FKM_2020.loss("fkm", "zscore"))
    yield JANSEN, "FKM loss of the 2001 partition", *compared("35.405", FKM_2001.loss("fkm", "zscore"))
    for model, published in (("rkm", "55.0935"), ("dkm", "44.1039"), ("dpcakm", "54.468")):
        share = 100 * fit(model, table, 5, n_components=3).explained_share_
        yield PRUNILA, f"{model.upper()} K 5, Q 3, % explained", *compared(published, share, HIGHER)
    tied = fit("dpca", table, None, n_components=3, constraints=[1, 1, 0, 0, 0, 0])
    yield (
        PRUNILA,
        "DPCA Q 3, GDP tied to LI, % explained",
        *compared("63.9645", 100 * tied.explained_share_, HIGHER),
    )
    factors = fit("dfa", table, None, n_components=3)
    yield PRUNILA, "DFA Q 3, discrepancy", *compared("0.296499", factors.loss_, LOWER)
    soft = fit("fpdc", table, n_components=4, row_rank=4, cluster_rank=2)
    printed_labels = table.index.isin(TORTORA_CLUSTERS[0]) + 2 * table.index.isin(TORTORA_CLUSTERS[1])
    explained = f"{100 * soft.explained_variability_:.1f}"
    verdict = "within a point" if abs(float(explained) - 88) < 1 else "differs"
    yield TORTORA, "FPDC ranks 4, 4, 2, % of variability", "88", explained, verdict
    yield TORTORA, "FPDC joint distance, their best run", *compared("15.12", soft.loss_)
    yield (
        TORTORA,
        "FPDC classes, ARI against the printed ones",
        *compared("1.00", adjusted_rand(printed_labels, soft.labels_)),
    )


def second_table(_shared: Path) -> Iterator[Row]:
    table = pd.read_csv(ROOT / "sample_data" / "oecd_2017.csv", index_col=0)
    for n_clusters, published in ((2, "8.403"), (3, "2.398"), (4, "0.816")):
        yield JANSEN, f"FKM loss, K {n_clusters}", *fkm_loss(published, table, n_clusters)
    yield JANSEN, "FKM loss, the 20 countries of 1999", *fkm_loss("0.929", table.drop(ADDED_SINCE_1999))
    for column, published in (("LI", "3.309"), ("TB", "5.836"), ("NNS", "7.682")):
        yield JANSEN, f"FKM loss without {column}", *fkm_loss(published, table.drop(columns=column))
    for left_out, gaps, loss in JANSEN_TABLE_2:
        rows, which = table.drop(left_out), f"without {', '.join(left_out)}" if left_out else "all countries"
        yield (
            JANSEN,
            f"Table 2, {which}: mean-median differences",
            *compared(gaps, (rows.mean() - rows.median()).abs()),
        )
        yield JANSEN, f"Table 2, {which}: FKM loss", *fkm_loss(loss, rows)


def survey(shared: Path) -> Iterator[Row]:
    quantities = {
        "MCA singular values": "0.726, 0.644",
        "MCA % of inertia": "6.87, 5.40",
        "MCA cumulative % of inertia": "12.27",
        "MCA chi-squares": "1048.930, 824.878",
        "MCKM sizes": "361, 166, 137",
    }
    if not (file := shared / "data" / "underwear.csv").exists():
        for quantity, published in quantities.items():
            yield FORDELLONE, quantity, published, "", "absent: no data/underwear.csv under --shared"
        return
    table = pd.read_csv(file).astype("category")
    mca, mckm = fit("tandem", table, n_components=2), fit("mckm", table, n_components=2)
    shares = 100 * mca.inertias_ / mca.total_inertia_
    ours = (np.sqrt(mca.inertias_), shares, shares.sum(), mca.chi_squares_, np.bincount(mckm.labels_))
    for (quantity, published), values in zip(quantities.items(), ours, strict=True):
        yield FORDELLONE, quantity, *compared(published, values)
    # The paper describes its clusters by brand, which gives its sizes to within one.
    by_brand = table["brand"].astype(int).map({1: 0, 2: 0, 3: 0, 7: 1, 4: 2, 5: 2, 6: 2, 8: 2})
    theirs = fit("mckm", table, n_components=2, init=by_brand.to_numpy(), search="als").loss_
    yield FORDELLONE, "MCKM loss (from their groups of brands)", *compared(f"{theirs:.4f}", mckm.loss_, LOWER)


def among(published: str, ours: Sequence[float]) -> Row:
    """One published sample against the median and the range of ours."""
    digits = len(published.partition(".")[2])
    low, median, high = (
        f"{value:z.{digits}f}" for value in np.quantile(ours, [0.05, 0.5, 0.95], method="nearest")
    )
    is_inside = float(low) <= float(published) <= float(high)
    return published, f"{median} ({low} to {high})", "inside our range" if is_inside else "outside our range"


def examples(_shared: Path) -> Iterator[Row]:
    seeds = range(1, N_SAMPLES + 1)
    masked = [simulate_masking(random_state=seed) for seed in seeds]
    for name, published, unfitted in (
        ("k-means", "17", estimator("kmeans")),
        ("k-means unscaled", "17", estimator("kmeans", scale="none")),
        ("tandem with 5 whitened PCs", "12", estimator("tandem", n_components=5, whiten=True)),
        ("FKM", "0", estimator("fkm")),
    ):
        counts = [view_of(data, unfitted).n_misplaced for data in masked]
        yield VICHI_KIERS, f"Masking: rows misplaced by {name}", *among(published, counts)
    surveys = [simulate_likert(random_state=seed) for seed in seeds]
    for model, published in (("tandem", "0.66"), ("mckm", "1.00")):
        aris = [view_of(data, estimator(model)).ari for data in surveys]
        yield FORDELLONE, f"Likert: ARI of {model}", *among(published, aris)
    losses = [estimator("tandem").fit(data.table).combined_loss_ for data in surveys]
    yield FORDELLONE, "Likert: tandem loss of both steps", *among("7.39", losses)
    losses = [estimator("mckm").fit(data.table).loss_ for data in surveys]
    yield FORDELLONE, "Likert: MCKM loss", *among("7.23", losses)


def simulation_study(_shared: Path) -> Iterator[Row]:
    settings = study.StudySettings(replicates=N_SAMPLES)
    results = study.run(settings)
    medians = study.median_aris(results)
    for method, aris in study.PUBLISHED_ARIS.items():
        yield (
            PRUNILA,
            f"{method}, median ARI",
            *compared(", ".join(f"{ari:.2f}" for ari in aris), medians.loc[method]),
        )
    for package, published in (("drclust", "1.00, 0.92, 0.61"), ("clustrd", "0.35, 0.28, 0.19")):
        yield PRUNILA, f"FKM by {package}, median ARI", *compared(published, medians.loc["FKM"])
    errors = study.medians_of(results, "loading_error")
    for method in ("RKM", "DPCAKM", "FKM"):
        yield PRUNILA, f"{method}, error of the loadings", *compared("2.00, 2.00, 2.00", errors.loc[method])
    shares = results[results["method"] == "RKM"].groupby("within_sd")["explained_share"].median()
    roots = np.sqrt(shares * 6 * (settings.rows - 1))
    yield PRUNILA, "RKM, root of the explained sum of squares", *compared("42.76, 39.18, 36.61", roots)


PARTS = {
    "oecd_1999": ("OECD table of 1999", first_table),
    "oecd_2017": ("OECD changes to 2017", second_table),
    "underwear": ("Underwear survey", survey),
    "examples": (f"One published sample against {N_SAMPLES} of ours: median (5% to 95%)", examples),
    "study": (f"Simulation study at within sd 0.3, 0.55, 0.8; {N_SAMPLES} replicates", simulation_study),
}

if __name__ == "__main__":
    chosen = arguments(__doc__, PARTS)
    for title, rows in (PARTS[part] for part in chosen.parts or PARTS):
        print_table(title, ("Source", "Quantity", "Published", "Ours", "Verdict"), rows(chosen.shared))
