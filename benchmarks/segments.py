"""Do rules and typing tools do as well on fresh rows as they say, and how often is noise marked significant?

python -m benchmarks.segments [fresh] [noise]
"""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np

import clusterprism as cp
from benchmarks.tables import ROOT, arguments, print_table
from clusterprism.analysis.segments import respondents_of
from clusterprism.segments.rules import find_rules
from clusterprism.segments.sample import Respondents, hit_rates
from clusterprism.segments.selection import find_short_models
from clusterprism.segments.significance import adjusted, mean_p_values, share_p_values
from testing.questionnaire import questionnaire

_SPLITS = 10
_TABLES = 2000


def _one_split(sample: Respondents, seed: int) -> list[float]:
    known, fresh = map(
        sample.take, np.array_split(np.random.default_rng(seed).permutation(len(sample.labels)), 2)
    )
    models, rules = find_short_models(known), find_rules(known)
    chosen = models.recommended - 1
    by_rules = np.zeros(len(fresh.labels), int)
    for rule in rules.rules:
        meets = [condition.holds(fresh.answers[condition.variable.name]) for condition in rule.conditions]
        by_rules[np.all(meets, axis=0)] = rule.cluster
    return [
        models.recommended,
        100 * models.accuracies[chosen].overall,
        100 * hit_rates(fresh, models.scorecards[chosen].assign(fresh.answers)).overall,
        100 * rules.agreement.overall,
        100 * hit_rates(fresh, by_rules).overall,
    ]


def fresh_rows() -> Iterator[list[object]]:
    """Learn on a random half of the clustered rows, and assign the other half."""
    tables = {
        name: (ROOT / "sample_data" / f"{name}.csv", k)
        for name, k in (("penguins", 3), ("wine", 3), ("anes96", 4))
    }
    for name, (source, n_clusters) in (tables | {"simulated survey": (questionnaire(900, 8), 8)}).items():
        result = cp.fit(source, "kmeans", n_clusters=n_clusters)
        means = np.mean([_one_split(respondents_of(result), seed) for seed in range(_SPLITS)], axis=0)
        yield [name, n_clusters, len(result.variables), *(f"{mean:.1f}" for mean in means)]


_NOISE: dict[str, Callable[[np.random.Generator, tuple[int, int]], np.ndarray]] = {
    "normal": lambda generator, shape: generator.normal(size=shape),
    "log-normal": lambda generator, shape: generator.lognormal(0, 1.5, shape),
    "nine-tenths zeros": lambda generator, shape: (
        generator.lognormal(0, 1, shape) * (generator.random(shape) < 0.1)
    ),
    "yes or no, 30%": lambda generator, shape: generator.random(shape) < 0.3,
    "yes or no, 5%": lambda generator, shape: generator.random(shape) < 0.05,
}


def noise(n_tables: int = _TABLES) -> Iterator[list[str]]:
    """The share of tables with any mark. Each has ten columns, unrelated to four clusters of 600 rows."""
    generator = np.random.default_rng(0)
    for (kind, draw), sizes in product(_NOISE.items(), ([240, 180, 120, 60], [330, 180, 70, 20])):
        labels, marked = np.repeat(np.arange(4), sizes), np.zeros(3)
        for _, (place, spread) in product(range(n_tables), enumerate((0.0, 0.3, 0.8))):
            design = (labels, 4, generator.lognormal(0, spread, 600), False)
            columns = draw(generator, (10, 600))
            test = share_p_values if columns.dtype == bool else mean_p_values
            marked[place] += (adjusted(np.array([test(each, *design) for each in columns])) < 0.05).any()
        yield [kind, str(min(sizes)), *(f"{count / n_tables:.1%}" for count in marked)]


def main() -> None:
    parts = arguments(__doc__, ["fresh", "noise"]).parts
    if "noise" not in parts or "fresh" in parts:
        header = [
            "Table",
            "K",
            "Variables",
            "Questions",
            "Tool says (%)",
            "Tool does (%)",
            "Rules say (%)",
            "Rules do (%)",
        ]
        print_table("On fresh rows", header, fresh_rows())
    if "fresh" not in parts or "noise" in parts:
        header = ["Columns", "Smallest cluster", "No weights", "Mild weights", "Heavy weights"]
        print_table("Tables of noise with any mark", header, noise())


if __name__ == "__main__":
    main()
