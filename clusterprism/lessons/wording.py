"""Phrases that the takeaways share. Each is decided by the numbers that it is given."""

from collections.abc import Mapping

import pandas as pd

from engine.wording import joined

# ARIs closer than this are called level, and below the other one a method has missed the groups.
LEVEL = 0.05
POOR = 0.5
# A sample is unusual for a method if its ARI is outside the middle 80% and this far from the median.
_UNUSUAL_GAP = 0.15
ACRONYMS = {
    "ARI": "adjusted Rand index",
    "DKM": "double k-means",
    "DPCAKM": "disjoint principal component k-means",
    "FKM": "factorial k-means",
    "MCA": "multiple correspondence analysis",
    "MCKM": "multiple correspondence k-means",
    "PC": "principal component",
    "PCA": "principal component analysis",
    "RKM": "reduced k-means",
}


def two_places(value: float) -> str:
    """Two decimals, and never a negative zero."""
    return f"{value:z.2f}"


def leaders(scores: Mapping[str, float]) -> list[str]:
    """The names whose score is level with the best, best first."""
    ranked = sorted(scores, key=lambda name: -scores[name])
    return [name for name in ranked if scores[ranked[0]] - scores[name] < LEVEL]


def who_wins(scores: Mapping[str, float]) -> str:
    """A clause that names the best of some methods, given their ARIs."""
    best = leaders(scores)
    if scores[best[0]] < POOR:
        return "no method finds the groups"
    if len(best) == len(scores):
        return "the methods are level"
    return f"{joined(best)} {'does' if len(best) == 1 else 'do'} best"


def many_samples(aris: pd.DataFrame) -> str:
    """The verdict on methods (columns) over samples (rows), with each method's median."""
    medians = aris.median().sort_values(ascending=False, kind="stable")
    figures = ", ".join(f"{name} {two_places(median)}" for name, median in medians.items())
    return f"**Over {len(aris)} samples {who_wins(medians.to_dict())}** (median ARI: {figures})."


def how_typical(this_sample: Mapping[str, float], aris: pd.DataFrame) -> str:
    """A warning if the sample on show flatters or wrongs a method, else nothing."""
    hard, easy = [], []
    for name, ari in this_sample.items():
        low, median, high = aris[name].quantile([0.1, 0.5, 0.9])
        if ari <= min(low, median - _UNUSUAL_GAP):
            hard.append(name)
        elif ari >= max(high, median + _UNUSUAL_GAP):
            easy.append(name)
    clauses = [f"{word} for {joined(names)}" for word, names in (("hard", hard), ("easy", easy)) if names]
    return f" This sample is unusually {' and '.join(clauses)}." if clauses else ""


def misplaced(n_rows: int, noun: str, counts: Mapping[str, int]) -> str:
    """How two methods fare on the sample on show."""
    (first, first_count), (second, second_count) = counts.items()
    return (
        f"**Here {first} misplaces {first_count} of {n_rows} {noun}, and {second} {second_count or 'none'}.**"
    )


def spelt_out(acronyms: str) -> str:
    """A key to these acronyms, which have spaces between them."""
    return " · ".join(f"{acronym}: {ACRONYMS[acronym]}" for acronym in acronyms.split())
