"""Latent classes: published likelihoods, honest errors and probabilities, and speed against the peers.

poLCA and mclust are called where R has them, and StepMix where Python has it. Times are of the processor.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

import engine
from benchmarks import peers
from benchmarks.tables import arguments, print_table
from engine import LatentClassAnalysis
from engine.mixture import three_step
from engine.parallel import single_threaded_blas
from engine.weights import read_weights
from testing.classes import planted_classes

TABLES = ("carcinoma", "values", "gss82", "cheating", "election")
N_STARTS, N_SEEDS = 20, 5
N_SIMULATIONS = 400
UNEQUAL = (0.7, 0.2, 0.1)
DESIGNS = {
    "Yes or no at 0.8, shares 50/30/20": {},
    "Yes or no at 0.7, shares 70/20/10": {"shares": UNEQUAL, "agreement": 0.7},
    "Five points at 0.6, equal shares": {"shares": (1 / 3,) * 3, "n_levels": 5, "agreement": 0.6},
    "Five points at 0.6, shares 70/20/10": {"shares": UNEQUAL, "n_levels": 5, "agreement": 0.6},
    "Five points at 0.4, equal shares": {"shares": (1 / 3,) * 3, "n_levels": 5, "agreement": 0.4},
    "Five points at 0.4, shares 70/20/10": {"shares": UNEQUAL, "n_levels": 5, "agreement": 0.4},
}


def codes_of(name: str, shared: Path) -> np.ndarray | None:
    """A textbook table with its answers numbered from 1, or None (said aloud) where it is absent."""
    if not (path := shared / "latent" / f"{name}.csv").exists():
        print(f"({path} is absent, so it is left out.)")
        return None
    return pd.read_csv(path).apply(lambda column: pd.factorize(column, sort=True)[0] + 1).to_numpy()


def polca(codes: np.ndarray, n_classes: int, seed: int = 1, options: str = "") -> np.ndarray:
    """Its log-likelihood, its BIC and its seconds."""
    items = ", ".join(f"V{j + 1}" for j in range(codes.shape[1]))
    settings = f"nclass = {n_classes}, nrep = {N_STARTS}, maxiter = 5000, verbose = FALSE{options}"
    call = f"system.time(model <- poLCA(cbind({items}) ~ 1, as.data.frame(X), {settings}))"
    return peers.call("poLCA", call, "model$llik, model$bic, sum(fit[1:2])", codes, seed).values


def textbook(shared: Path) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name in TABLES:
            if (codes := codes_of(name, shared)) is None:
                continue
            fits = LatentClassAnalysis(2, random_state=0).fit(codes).fit_table(codes, max_clusters=4)
            found = {"ClusterPrism": fits[["log_likelihood", "bic"]].to_numpy()}
            if peers.installed("poLCA"):
                found["poLCA"] = np.array([polca(codes, count)[:2] for count in (1, 2, 3, 4)])
            for program, values in found.items():
                yield name, program, *(f"{value:.3f}" for value in values[:, 0]), values[:, 1].argmin() + 1

    header = ("Table", "", "K = 1", "K = 2", "K = 3", "K = 4", "K by BIC")
    print_table("Log-likelihoods of the textbook tables", header, rows())


def profiles(_shared: Path) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, data, n_classes in (("faithful", "faithful", 2), ("diabetes", "diabetes[, -1]", 3)):
            call = f"Mclust({data}, {n_classes}, 'VVV', verbose = FALSE)"
            found = peers.call("mclust", call, "fit$loglik, fit$d, t(fit$data)", np.zeros((1, 1))).values
            table = found[2:].reshape(-1, int(found[1]))
            model = LatentClassAnalysis(n_classes, covariance="full", random_state=0).fit(table)
            yield name, n_classes, f"{model.log_likelihood_:.3f}", f"{found[0]:.3f}"

    if not peers.installed("mclust"):
        print("(mclust is not installed, and its tables come with it.)")
        return
    print_table("Log-likelihoods with full covariances", ("Table", "K", "ClusterPrism", "mclust"), rows())


def matched(memberships: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """For each true class, the fitted one that holds most of it."""
    return linear_sum_assignment(np.eye(memberships.shape[1])[classes].T @ memberships, maximize=True)[1]


def _covered(design: dict, seed: int, missing: float = 0.0, n_numbers: int = 0) -> tuple[np.ndarray, ...]:
    """Whether the truth is within 1.96 errors of the shares and the items, and in the items' intervals.

    Last comes whether the fit warned against its errors.
    """
    random, shares = np.random.default_rng(seed), np.array(design.get("shares", (0.5, 0.3, 0.2)))
    table, classes, chances = planted_classes(2000, random, **design)
    means = 1.5 * np.eye(3)[:n_numbers]
    table[[f"number_{j}" for j in range(n_numbers)]] = means.T[classes] + random.normal(
        size=(2000, n_numbers)
    )
    table = table.mask(random.random(table.shape) < missing)
    model = LatentClassAnalysis(3, n_init=10, random_state=seed).fit(table)
    order = matched(model.predict_proba(table), classes)
    truth = np.vstack([chances.reshape(-1, 3), means])[:, np.argsort(order)].ravel()
    items = model.item_table()
    # An estimate without an error counts as a miss.
    return (
        np.abs(model.class_shares_[order] - shares) <= 1.96 * model.class_share_errors_[order],
        np.abs(items["estimate"] - truth) <= 1.96 * items["standard_error"],
        (items["low"] <= truth) & (truth <= items["high"]),
        np.array(any("overlap much" in text or "not identified" in text for text in model.warnings_)),
    )


def coverage(_shared: Path) -> None:
    cases = {name: partial(_covered, design) for name, design in DESIGNS.items()}
    cases["The first, with 20 % missing"] = partial(_covered, {}, missing=0.2)
    cases["Three numbers and three items"] = partial(_covered, {"n_items": 3}, n_numbers=3)
    rows = (
        (name, *(f"{100 * np.mean(hits):.1f}" for hits in zip(*map(case, range(N_SIMULATIONS)), strict=True)))
        for name, case in cases.items()
    )
    header = (
        "Design",
        "Shares, ± 1.96 SE",
        "Items, ± 1.96 SE",
        "Items, intervals shown",
        "% of fits that warn",
    )
    print_table(
        f"% of 95 % intervals that hold the truth; 2,000 rows, {N_SIMULATIONS} tables each", header, rows
    )


def _corrected(design: dict, seed: int) -> list[float]:
    """The last class's lead as assigned and as corrected, whether its mean is covered, and a false alarm."""
    random = np.random.default_rng(seed)
    table, classes, _ = planted_classes(2000, random, **design)
    model, weights = LatentClassAnalysis(3, n_init=10, random_state=seed).fit(table), read_weights(None, 2000)
    memberships, noise = model.predict_proba(table), random.normal(size=(2000, 1))
    first, _, last = matched(memberships, classes)
    errors = three_step.classification_table(memberships, model.labels_, weights.values)
    if (correction := three_step.correction_weights(errors)) is None:
        return [np.nan] * 4
    outcome = (classes == 2)[:, None] + noise
    plain, found, unrelated = (
        three_step.corrected_means(values, model.labels_, weights, each)
        for values, each in ((outcome, np.eye(3)), (outcome, correction), (noise, correction))
    )
    leads = [one.means[last, 0] - one.means[first, 0] for one in (plain, found)]
    return [*leads, abs(found.means[last, 0] - 1) <= 1.96 * found.errors[last, 0], unrelated.p_value < 0.05]


def correction(_shared: Path) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for name, design in DESIGNS.items():
            means = np.nanmean([_corrected(design, seed) for seed in range(N_SIMULATIONS)], axis=0)
            yield name, f"{means[0]:.2f}", f"{means[1]:.2f}", f"{100 * means[2]:.1f}", f"{100 * means[3]:.1f}"

    header = ("Design", "As assigned", "Corrected", "% covered", "% false alarms at 5 %")
    print_table(f"A true difference of 1 between two classes; {N_SIMULATIONS} tables each", header, rows())


def bootstrap(_shared: Path) -> None:
    def p_values(seed: int) -> pd.Series:
        table = planted_classes(500, np.random.default_rng(seed), (0.6, 0.4), n_items=6, agreement=0.7).table
        model = LatentClassAnalysis(2, random_state=seed).fit(table)
        return model.fit_table(table, max_clusters=3, n_bootstrap=19)["p_value"][1:]

    rejected = 100 * np.mean(np.array([p_values(seed) for seed in range(N_SIMULATIONS // 2)]) <= 0.05, axis=0)
    rows = zip(("2 against 1", "3 against 2"), rejected.round(1), strict=True)
    title = f"The bootstrap test on two planted classes; 500 rows, {N_SIMULATIONS // 2} tables, 19 samples"
    print_table(title, ("Test", "% rejected at 5 %"), rows)


def _right_when_sure(model: Callable, design: dict) -> str:
    hits = []
    for seed in range(20):
        table, classes, _ = planted_classes(2000, np.random.default_rng(seed), **design)
        memberships = model(3, random_state=seed).fit(table).predict_proba(table)
        memberships = np.pad(memberships, ((0, 0), (0, 3 - memberships.shape[1])))
        is_right = matched(memberships, classes)[classes] == memberships.argmax(axis=1)
        hits += list(is_right[np.abs(memberships.max(axis=1) - 0.9) <= 0.05])
    return f"{100 * np.mean(hits):.1f}" if hits else "no such rows"


def calibration(_shared: Path) -> None:
    models = LatentClassAnalysis, engine.DiscriminantMixture
    rows = (
        (name, *(_right_when_sure(model, design) for model in models)) for name, design in DESIGNS.items()
    )
    title = "% right among the rows with a membership of 0.85 to 0.95; 20 tables each"
    print_table(title, ("Design", "lca", "mixture"), rows)


def _timed(fit: Callable[[], float]) -> tuple[float, float]:
    started = time.process_time()
    return fit(), time.process_time() - started


def _stepmix(codes: np.ndarray, n_classes: int, seed: int, **options: float) -> tuple[float, float]:
    from stepmix.stepmix import StepMix  # type: ignore[import-not-found]

    quiet = {"verbose": 0, "progress_bar": 0, "max_iter": 5000}
    model = StepMix(
        n_classes, measurement="categorical", n_init=N_STARTS, random_state=seed, **quiet | options
    )
    with warnings.catch_warnings(action="ignore"), single_threaded_blas:
        return _timed(lambda: model.fit(codes - 1).lower_bound_ * len(codes))


def speed(shared: Path) -> None:
    if (codes := codes_of("election", shared)) is None:
        return
    tol = LatentClassAnalysis().tol

    def own(n_classes: int, seed: int) -> tuple[float, float]:
        model = LatentClassAnalysis(n_classes, n_init=N_STARTS, random_state=seed, n_jobs=1)
        return _timed(lambda: model.fit(codes).log_likelihood_)

    programs: dict[str, Callable] = {"ClusterPrism, with standard errors": own}
    if peers.installed("poLCA"):
        lean = f", tol = {tol * len(codes)}, calc.se = FALSE"
        programs["poLCA"] = lambda *size: polca(codes, *size)[::2]
        programs["poLCA, our tolerance, no errors"] = lambda *size: polca(codes, *size, lean)[::2]
    if find_spec("stepmix"):
        programs["StepMix"] = partial(_stepmix, codes)
        programs["StepMix, our tolerance"] = partial(_stepmix, codes, abs_tol=tol)

    def rows() -> Iterator[tuple[object, ...]]:
        own(2, 0)
        for n_classes in (3, 4):
            # The programs take turns, so that a busy spell slows them all.
            runs = [[fit(n_classes, seed) for fit in programs.values()] for seed in range(1, N_SEEDS + 1)]
            medians = np.median(runs, axis=0)
            for name, (likelihood, seconds) in zip(programs, medians, strict=True):
                yield n_classes, name, f"{likelihood:.2f}", f"{seconds:.3f}", f"{seconds / medians[0, 1]:.0f}"

    header = ("K", "", "Log-likelihood", "Seconds", "Times as long")
    print_table(
        f"election, {N_STARTS} random starts on one thread; medians of {N_SEEDS} seeds", header, rows()
    )


PARTS = {
    part.__name__: part for part in (textbook, profiles, coverage, correction, bootstrap, calibration, speed)
}

if __name__ == "__main__":
    chosen = arguments(__doc__, PARTS)
    engine.warm_up()
    for part in chosen.parts or PARTS:
        PARTS[part](chosen.shared)
