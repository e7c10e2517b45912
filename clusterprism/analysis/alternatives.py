"""The other answers that an automatic fit considered."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.spec import Spec
from clusterprism.analysis.verdict import partition_key
from clusterprism.models.parts import Selection


@dataclass(frozen=True, eq=False)
class Alternative:
    """A partition of a result's rows, and the Spec whose fit gives it."""

    spec: Spec
    labels: np.ndarray
    method: str
    aim: str
    """Either "groups" or "segments"; empty for a model that was chosen by hand."""
    reason: str
    stability: float | None = None
    """How well fits to other samples agree with it, from 0 to 1. None where that was not measured."""
    segment_stability: np.ndarray | None = None

    @property
    def sizes(self) -> np.ndarray:
        return np.bincount(self.labels)

    @property
    def kind(self) -> tuple[str, bool]:
        """Solutions of one kind differ only in how finely they part the rows."""
        return self.aim, self.spec.settings.get("response_style") == "level"

    @property
    def settings(self) -> dict[str, Any]:
        """Those of its Spec that are not the model's own."""
        usual = self.spec.model.settings
        return {name: value for name, value in self.spec.values if value != usual[name]}


def _stabilities(whole: Any, each: Any) -> tuple[float | None, np.ndarray | None]:
    if whole is None or each is None or not np.isfinite(whole):
        return None, None
    return float(whole), np.asarray(each, float)


def runners_up(result: FitRecord) -> list[Alternative]:
    """Next best first. A model that makes no choice has none."""
    if (selection := result.parts.get(Selection)) is None:
        return []
    return [
        Alternative(
            result.spec.with_settings(**one["parameters"]),
            np.asarray(one["labels"], int).reshape(result.n_rows),
            one["method"],
            one.get("aim", selection.aim),
            str(one["reason"]),
            *_stabilities(one.get("stability"), one.get("segment_stability")),
        )
        for one in selection.runners_up
    ]


def offers_spec(first: FitRecord, spec: Spec) -> bool:
    """Whether `spec` is that of one of the fit's runners-up, or the fit's own with a K given."""
    is_only_sized = spec.with_settings(n_clusters=first.spec.settings["n_clusters"]) == first.spec
    return is_only_sized or any(other.spec == spec for other in runners_up(first))


def _own(result: FitRecord, reason: str) -> Alternative:
    """A fit's own answer, as it is arranged, with the stability that its checks or else its choice found."""
    selection, estimator = result.parts.get(Selection), result.estimator
    whole, each = _stabilities(
        getattr(estimator, "stability_", None), getattr(estimator, "segment_stability_", None)
    )
    # The verdict's figures come first, or a page could say stable right under a verdict that says no.
    if (trust := result.checks.get(partition_key(result))) and trust.stability:
        whole, each = _stabilities(trust.stability.ari, trust.stability.jaccard)
    elif each is not None and not result.is_merged:
        each = each[np.argsort(result.partition.arrangement)]
    else:
        whole = each = None
    method, aim = (selection.method, selection.aim) if selection else (result.model.id, "")
    return Alternative(result.spec, result.labels, method, aim, reason, whole, each)


def on_offer(result: FitRecord, first: FitRecord) -> list[Alternative]:
    """The answer of `first` and its runners-up, with `result` among them as it is on show."""
    offers = [_own(first, "The first choice."), *runners_up(first)]
    if all(offer.spec != result.spec for offer in offers):
        others = (offer for offer in offers[1:] if not np.array_equal(offer.labels, result.labels))
        return [offers[0], *others, _own(result, "The number that you asked for.")]
    return [_own(result, offer.reason) if offer.spec == result.spec else offer for offer in offers]
