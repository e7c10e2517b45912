"""Lesson 8: real species beside columns of noise, which mislead every method that has one fixed ruler."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from clusterprism.lessons.controls import SAMPLE, Options, Slider, setting
from clusterprism.lessons.exercise import Exercise, simulation_exercise
from clusterprism.lessons.fits import SHORT_NAMES, Recovery, estimator, over_samples, recovery, view_of
from clusterprism.lessons.wording import POOR, many_samples
from clusterprism.samples import load_sample
from clusterprism.tables import prepare, with_variables
from engine import Progress, Simulation
from engine.models.clusters import ClusterModel
from engine.wording import joined

N_SAMPLES = 10
METHODS = ("tandem", "rkm", "fkm", "mixture")
_MEASUREMENTS = {
    "penguins": ("bill_length_mm", "bill_depth_mm", "flipper_length_mm", "body_mass_g"),
    "iris": ("sepal_length", "sepal_width", "petal_length", "petal_width"),
}
_TABLE = Options(
    "Table", {"penguins": "Penguins", "iris": "Iris flowers"}, "Each has four measurements of three species."
)
_NOISE = Slider("Noise columns", 0, 16, 2, "Random numbers that have nothing to do with the species.")
_CORRELATION = Slider(
    "Their correlation", 0.0, 0.9, 0.1, "The noise comes in two blocks. This is the correlation within each."
)


@dataclass(frozen=True)
class SpeciesSettings:
    table: str = setting(_TABLE, "penguins")
    noise: int = setting(_NOISE, 10)
    correlation: float = setting(_CORRELATION, 0.8)
    sample: int = setting(SAMPLE, 1)


@cache
def _measured(sample_id: str) -> tuple[pd.DataFrame, pd.Series]:
    table, preparation = load_sample(sample_id)
    prepared = prepare(table, with_variables(table, preparation, _MEASUREMENTS[sample_id]))
    assert prepared.known_groups is not None
    return prepared.features, prepared.known_groups


def simulate(settings: SpeciesSettings, sample: int) -> Simulation:
    """The real measurements as they are. Only the noise is drawn anew."""
    measurements, species = _measured(settings.table)
    random, blocks = np.random.default_rng(sample), np.arange(settings.noise) % 2
    shared = random.standard_normal((len(species), 2))[:, blocks]
    own = random.standard_normal(shared.shape)
    noise = np.sqrt(settings.correlation) * shared + np.sqrt(1 - settings.correlation) * own
    table = measurements.assign(**{f"noise_{j + 1}": column for j, column in enumerate(noise.T)})
    return Simulation(table, species.cat.codes.to_numpy(int), tuple(measurements))


def _method(model: str) -> ClusterModel:
    # The mixture's search is short already, and runs as it does in the main workflow.
    return estimator(model, effort=1.0) if model == "mixture" else estimator(model)


def one_sample(settings: SpeciesSettings, progress: Progress | None = None) -> dict[str, Recovery]:
    """Each method's view, by model id, turned to lie like the mixture's."""
    data = simulate(settings, settings.sample)
    mixture = view_of(data, _method("mixture"))
    return {model: view_of(data, _method(model), mixture.points) for model in METHODS[:-1]} | {
        "mixture": mixture
    }


def _recoveries(settings: SpeciesSettings, sample: int) -> dict[str, float]:
    data = simulate(settings, sample)
    return {SHORT_NAMES[model]: recovery(data, _method(model)) for model in METHODS}


def many(settings: SpeciesSettings, progress: Progress | None = None) -> pd.DataFrame:
    """The ARI of each method (columns) on each draw of the noise (rows)."""
    return over_samples(_recoveries, settings, N_SAMPLES, progress)


def takeaway(settings: SpeciesSettings, views: dict[str, Recovery], aris: pd.DataFrame | None) -> str:
    mixture, n_rows = views["mixture"], len(views["mixture"].labels)
    fewest = min(views[model].n_misplaced for model in METHODS[:-1])
    text = (
        f"**The mixture misplaces {mixture.n_misplaced} of {n_rows}, and the best of the others {fewest}.**"
    )
    if settings.noise:
        misled = [SHORT_NAMES[m] for m, view in views.items() if view.ari < POOR and view.noise_share > 0.5]
        text += f" {joined(misled)} drew mostly noise." if misled else ""
    return text if aris is None else f"{text} {many_samples(aris)}"


def exercise(settings: SpeciesSettings) -> Exercise:
    data, names = simulate(settings, settings.sample), _measured(settings.table)[1].cat.categories
    return simulation_exercise(data, f"{settings.table.title()} with noise", list(names), model="mixture")
