"""Do rules and typing tools do as well on fresh rows as they say, and how often is noise marked significant?

python -m benchmarks.segments [fresh] [noise]
"""

from collections.abc import Iterator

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


def noise() -> Iterator[list[object]]:
    """Ten numbers and ten yes-or-no columns that have nothing to do with four clusters of 600 rows."""
    generator = np.random.default_rng(0)
    labels = generator.choice(4, 600, p=[0.4, 0.3, 0.2, 0.1])
    for name, spread in (("none", 0.0), ("mild", 0.3), ("heavy", 0.8)):
        p_values = np.empty((_TABLES, 20, 4))
        for table in p_values:
            design = (labels, 4, generator.lognormal(0, spread, 600), False)
            table[:10] = [mean_p_values(column, *design) for column in generator.normal(size=(10, 600))]
            table[10:] = [share_p_values(column, *design) for column in generator.random((10, 600)) < 0.3]
        marked = np.mean([(adjusted(table) < 0.05).any() for table in p_values])
        yield [f"{name} (log SD {spread})", f"{(p_values < 0.05).mean():.1%}", f"{marked:.1%}"]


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
        print_table("On noise", ["Sampling weights", "Tests under 5%", "Tables with any mark"], noise())


if __name__ == "__main__":
    main()
