"""How the estimators' parameters are offered in the form and on the command line.

Which model has which, and with what default, is read from the estimators.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from numbers import Integral, Real
from typing import Any

from clusterprism.errors import UserError

AUTO = "auto"
# A script that tries every model gives these to all, so one that does not apply only earns a warning.
COMMON_SETTINGS = ("n_clusters", "n_components", "scale")
ABOUT_CATEGORIES = ("category_coding", "min_category_count")


class ValueKind(StrEnum):
    """What sort of value a setting holds."""

    INTEGER = "integer"
    NUMBER = "number"
    CHOICE = "choice"
    SWITCH = "switch"
    CONSTRAINTS = "constraints"
    NAMES = "names"


@dataclass(frozen=True, eq=False)
class Setting:
    """One constructor parameter of the estimators. A value of None leaves it to the estimator."""

    name: str
    flags: tuple[str, ...]
    label: str
    help: str
    kind: ValueKind
    minimum: float = 0
    maximum: float = math.inf
    choices: Mapping[str, str] = field(default_factory=dict)
    is_advanced: bool = False
    is_optional: bool = False
    """Left blank until the user gives it."""
    can_be_chosen: bool = False
    """Whether "auto" is a value of its own, which asks for a choice made from the table."""
    preset: Any = None
    """The value in place of an estimator's None."""

    def default_from(self, estimators_default: Any) -> Any:
        """The default on offer, given the estimator's."""
        if self.is_optional:
            return None
        return self.preset if estimators_default is None else estimators_default

    def checked(self, value: Any) -> Any:
        """Return `value` as a plain, hashable Python value, or refuse it."""
        if value is None or (isinstance(value, str) and value == AUTO):
            return value if self.can_be_chosen or AUTO in self.choices else None
        if self.kind is ValueKind.CHOICE:
            if isinstance(value, str) and value in self.choices:
                return value
            raise self._refusal(value, "one of " + ", ".join(self.choices))
        if self.kind is ValueKind.SWITCH:
            if isinstance(value, bool):
                return value
            raise self._refusal(value, "true or false")
        if self.kind is ValueKind.CONSTRAINTS:
            if isinstance(value, Iterable) and all(isinstance(v, Integral) and int(v) >= 0 for v in value):
                return tuple(int(entry) for entry in value) if any(value) else None
            raise self._refusal(value, "one whole number per variable, 0 for a free one")
        if self.kind is ValueKind.NAMES:
            names = [value] if isinstance(value, str) else value
            if isinstance(names, Iterable) and all(isinstance(name, str) for name in names):
                return tuple(sorted(set(names))) or None
            raise self._refusal(value, "a list of column names")
        return self._checked_number(value)

    def shown(self, value: Any) -> str:
        """The value in words."""
        if value is None or (value == AUTO and not self.choices):
            return "none" if self.kind in (ValueKind.CONSTRAINTS, ValueKind.NAMES) else "automatic"
        if self.kind is ValueKind.CHOICE:
            return self.choices[value]
        if self.kind is ValueKind.SWITCH:
            return "yes" if value else "no"
        if self.kind in (ValueKind.CONSTRAINTS, ValueKind.NAMES):
            return ", ".join(map(str, value))
        return f"{value:g}" if self.kind is ValueKind.NUMBER else str(value)

    def _checked_number(self, value: Any) -> float:
        is_whole = self.kind is ValueKind.INTEGER
        if isinstance(value, Integral if is_whole else Real) and not isinstance(value, bool):
            number = int(value) if is_whole else float(value)  # type: ignore[call-overload]
            if self.minimum <= number <= self.maximum:
                return number
        bounds = f"from {self.minimum:,} to {self.maximum:,}"
        raise self._refusal(value, f"a {'whole ' if is_whole else ''}number {bounds}")

    def _refusal(self, value: Any, wanted: str) -> UserError:
        return UserError(f"{self.label} cannot be {value!r}. Give {wanted}.")


_ALL = (
    Setting(
        "n_clusters",
        ("-k", "--clusters"),
        "Clusters (K)",
        "How many groups of rows to look for.",
        ValueKind.INTEGER,
        minimum=2,
        maximum=100,
        can_be_chosen=True,
    ),
    Setting(
        "n_components",
        ("-q", "--components"),
        "Dimensions (Q)",
        "How many combinations of the variables (components) to show the clusters in. "
        "In models that group the variables, the number of groups. Automatic suits K and the table.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=100,
        can_be_chosen=True,
    ),
    Setting(
        "n_init",
        ("--starts",),
        "Starts",
        "The search begins afresh this many times and keeps the best answer. "
        "Automatic suits the size of the table.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=100_000,
        is_optional=True,
    ),
    Setting(
        "random_state",
        ("--seed",),
        "Seed",
        "Fixes the random choices: the same seed always gives the same result.",
        ValueKind.INTEGER,
        preset=0,
        maximum=2**32 - 1,
    ),
    Setting(
        "scale",
        ("--scale",),
        "Scaling",
        "How numeric variables are put on a common scale. Without one, the largest units dominate.",
        ValueKind.CHOICE,
        choices={
            "zscore": "Equal spread (z-scores)",
            "minmax": "Equal range (min-max)",
            "robust": "Outlier-resistant (robust)",
            "none": "Original units (centred)",
        },
        is_advanced=True,
    ),
    Setting(
        "category_coding",
        ("--category-coding",),
        "Weight of categories",
        "Balanced makes any two categories equally far apart. The papers' coding puts rare ones further out, "
        "so that they tend to get a cluster of their own.",
        ValueKind.CHOICE,
        choices={"balanced": "Balanced", "mca": "Rare ones count more (MCA)"},
        is_advanced=True,
    ),
    Setting(
        "rotation",
        ("--rotation",),
        "Rotation",
        "Turns the dimensions so that each is made of fewer variables. The clusters stay the same.",
        ValueKind.CHOICE,
        choices={"none": "None", "varimax": "At right angles (varimax)", "promax": "Oblique (promax)"},
        preset="none",
        is_advanced=True,
    ),
    Setting(
        "search",
        ("--search",),
        "Search",
        "The thorough search finds better solutions. Plain alternation is the algorithm of the papers.",
        ValueKind.CHOICE,
        choices={"thorough": "Thorough", "als": "Plain alternation (ALS)"},
        is_advanced=True,
    ),
    Setting(
        "max_iter",
        ("--max-iter",),
        "Most iterations",
        "A start stops after this many steps even if it is still improving.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=100_000,
        is_optional=True,
        is_advanced=True,
    ),
    Setting(
        "min_category_count",
        ("--min-category-count",),
        "Smallest category",
        "Categories with fewer rows than this are pooled into one. 1 pools nothing.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=1_000_000,
        is_advanced=True,
    ),
    Setting(
        "covariance",
        ("--covariance",),
        "Shape of the clusters (covariance)",
        "How the rows of a cluster may spread in a mixture. Automatic tries all three, or takes the diagonal "
        "for latent classes.",
        ValueKind.CHOICE,
        choices={
            AUTO: "Automatic",
            "common": "One shape for all (common)",
            "diagonal": "Own spreads, no correlation (diagonal)",
            "full": "Own shapes (full)",
        },
        is_advanced=True,
    ),
    Setting(
        "equal_variances",
        ("--equal-variances",),
        "Equal variances",
        "Gives a numeric item the same spread in every latent class.",
        ValueKind.SWITCH,
        is_advanced=True,
    ),
    Setting(
        "most_levels",
        ("--most-levels",),
        "Most answers of a categorical item",
        "A scale or a column of whole numbers gets a probability for each answer if it has at most this "
        "many. Otherwise it gets a mean. Give 2 to treat ratings as numbers (latent profiles).",
        ValueKind.INTEGER,
        minimum=2,
        maximum=100,
        is_advanced=True,
    ),
    Setting(
        "shrinkage",
        ("--shrinkage",),
        "Shrinkage",
        "Adds so many imagined, average rows to each latent class. 1 keeps probabilities off 0. "
        "Only 0 is plain maximum likelihood.",
        ValueKind.NUMBER,
        maximum=100,
        is_advanced=True,
    ),
    Setting(
        "transformation",
        ("--transformation",),
        "Skewed variables",
        "Automatic takes logarithms of long-tailed variables and pulls in far values, so that a tail is not "
        "taken for a cluster.",
        ValueKind.CHOICE,
        choices={AUTO: "Straighten automatically", "none": "Leave as they are"},
        is_advanced=True,
    ),
    Setting(
        "select_variables",
        ("--select-variables",),
        "Leave out noise",
        "Lets a mixture ignore the variables that tell nothing about the clusters.",
        ValueKind.SWITCH,
        is_advanced=True,
    ),
    Setting(
        "max_clusters",
        ("--max-clusters",),
        "Most clusters",
        "The largest number that an automatic choice considers.",
        ValueKind.INTEGER,
        minimum=2,
        maximum=100,
        is_advanced=True,
    ),
    Setting(
        "method",
        ("--method",),
        "Method",
        "Holds automatic clustering to one of its methods.",
        ValueKind.CHOICE,
        choices={
            AUTO: "Automatic",
            "mixture": "Discriminant mixture",
            "rkm": "Reduced k-means",
            "fkm": "Factorial k-means",
            "lca": "Latent classes",
            "linked": "Linked neighbours, of any shape",
        },
        is_advanced=True,
    ),
    Setting(
        "aim",
        ("--aim",),
        "Aim",
        "Automatic looks for natural groups, and makes segments if there are none.",
        ValueKind.CHOICE,
        choices={AUTO: "Automatic", "groups": "Find natural groups", "segments": "Make segments"},
        is_advanced=True,
    ),
    Setting(
        "response_style",
        ("--response-style",),
        "Agreeing with everything (response style)",
        "Some people rate everything high, and others low. Automatic ignores that level where it would hide "
        "what they prefer.",
        ValueKind.CHOICE,
        choices={AUTO: "Automatic", "pattern": "Ignore the general level", "level": "Let the level count"},
        is_advanced=True,
    ),
    Setting(
        "keep",
        ("--keep",),
        "Never set aside",
        "Columns that count even if they copy others, or are related to none.",
        ValueKind.NAMES,
        is_advanced=True,
    ),
    Setting(
        "min_variance",
        ("--min-variance",),
        "Least variance kept",
        "Directions that hold less than this share of the total variance are dropped first, "
        "so that the model cannot settle where the rows hardly differ.",
        ValueKind.NUMBER,
        maximum=1,
    ),
    Setting(
        "alpha",
        ("--alpha",),
        "Balance (alpha)",
        "Low values seek tight clusters, and high ones keep most variance. In joint k-means 0 is factorial "
        "k-means, 0.5 reduced k-means and 1 tandem analysis.",
        ValueKind.NUMBER,
        maximum=1,
    ),
    Setting(
        "whiten",
        ("--whiten",),
        "Equal weight for each dimension (whiten)",
        "Rescales the components to the same variance before clustering.",
        ValueKind.SWITCH,
    ),
    Setting(
        "constraints",
        ("--constraints",),
        "Fixed variables (constraints)",
        "One entry per variable: 0 leaves it free, 1 to Q ties it to that component.",
        ValueKind.CONSTRAINTS,
    ),
    Setting(
        "link",
        ("--link",),
        "Probability rule (link)",
        "How a row's probability of a cluster falls with its distance d from the centre.",
        ValueKind.CHOICE,
        choices={"inverse": "Inverse, 1/d", "exponential": "Exponential, exp(-d)"},
    ),
    Setting(
        "row_rank",
        ("--row-rank",),
        "Row rank (Tucker3)",
        "How many components summarise the rows in the three-way decomposition of distances.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=10_000,
        is_advanced=True,
    ),
    Setting(
        "cluster_rank",
        ("--cluster-rank",),
        "Cluster rank (Tucker3)",
        "How many components summarise the clusters in the three-way decomposition. At most K.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=100,
        is_advanced=True,
    ),
    Setting(
        "n_clusterings",
        ("--clusterings", "--n-clusterings"),
        "Clusterings",
        "How many different groupings to find. Each takes Q dimensions of its own.",
        ValueKind.INTEGER,
        minimum=1,
        maximum=20,
    ),
    Setting(
        "mode",
        ("--mode",),
        "Order of the search",
        "One after another gives the first clustering the best dimensions. All at once shares them out.",
        ValueKind.CHOICE,
        choices={"successive": "One after another", "simultaneous": "All at once"},
    ),
)

SETTINGS: Mapping[str, Setting] = {setting.name: setting for setting in _ALL}
