"""A fitted estimator as plain values and arrays, and back. Nothing in a stored state is ever executed.

Project files hold these states, so a fitted attribute that is renamed needs a migration.
"""

from dataclasses import asdict
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

import engine
from engine.errors import InputError
from engine.models.base import Estimator
from engine.models.clusters import ClusterModel


def public_estimators() -> dict[str, type[Estimator]]:
    """The estimators that `engine` exports, by name. Only those can be loaded."""
    exported = {name: getattr(engine, name) for name in engine.__all__}
    return {
        name: cls for name, cls in exported.items() if isinstance(cls, type) and issubclass(cls, Estimator)
    }


def _plain(value: Any) -> Any:
    """JSON values and numeric arrays. JSON has no NaN, so that becomes an array without dimensions."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, np.random.RandomState | np.random.Generator):
        return None
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not np.isfinite(value):
        return np.array(value)
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        return value
    return [_plain(item) for item in value]


def _restored(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _restored(item) for key, item in value.items()}
    return value.item() if isinstance(value, np.ndarray) and not value.ndim else value


def dump_estimator(estimator: Estimator) -> dict[str, Any]:
    """Describe a fitted estimator in plain values, to be stored without pickle.

    Parameters
    ----------
    estimator : Estimator
        A fitted estimator of this package.

    Returns
    -------
    dict
        Its class, settings and fitted attributes, as dicts and lists of JSON values and numeric arrays.

    Examples
    --------
    >>> from engine import KMeans, dump_estimator
    >>> dump_estimator(KMeans(2).fit([[1.0], [2.0], [9.0]]))["model"]
    'KMeans'
    """
    check_is_fitted(estimator)
    fitted = estimator._stored({name: value for name, value in vars(estimator).items() if name.endswith("_")})
    coding = asdict(fitted.pop("coding_"))
    # Levels and column names are users' text, so they are stored as values and never as keys.
    coding["level_columns"] = [list(levels.items()) for levels in coding["level_columns"]]
    settings = estimator.get_params()
    if settings.get("variable_weights") is not None:
        settings["variable_weights"] = list(settings["variable_weights"].items())
    state = {"model": type(estimator).__name__, "settings": settings, "coding": coding}
    return _plain(state | {"fitted": fitted})


def _check_consistent(estimator: Estimator) -> None:
    coding, n_coded = estimator.coding_, len(estimator.coding_.names)
    vectors = (coding.sources, coding.is_indicator, coding.centers, coding.scales)
    targets = [column for levels in coding.level_columns for column in levels.values()]
    sound = (
        all(vector.shape == (n_coded,) for vector in vectors)
        and np.array_equal(np.unique(coding.sources), np.arange(estimator.n_features_in_))
        and len(coding.level_columns) == coding.is_categorical.sum()
        and coding.is_indicator[targets].all()
        and np.isfinite(coding.centers / coding.scales).all()
        and estimator.components_.shape == estimator.projection_.shape == (estimator.n_components_, n_coded)
        and (estimator.basis_ is None or estimator.basis_.shape == estimator.components_.shape)
        and np.isfinite(estimator.loss_)
    )
    if sound and isinstance(estimator, ClusterModel):
        n_clusters, n_dimensions = estimator.basis_centers_.shape
        sound = n_dimensions == (n_coded if estimator.basis_ is None else estimator.n_components_)
        sound = sound and np.isin(estimator.labels_, np.arange(n_clusters)).all()
    if not (sound and estimator._is_consistent()):
        raise ValueError("its parts do not fit together")


def load_estimator(state: dict[str, Any]) -> Estimator:
    """Rebuild the estimator that `dump_estimator` described. Nothing in the state is executed.

    Parameters
    ----------
    state : dict
        What `dump_estimator` returned.

    Returns
    -------
    Estimator
        Fitted, and ready to predict.

    Raises
    ------
    InputError
        If the state is damaged.

    Examples
    --------
    >>> from engine import KMeans, dump_estimator, load_estimator
    >>> state = dump_estimator(KMeans(2).fit([[1.0], [2.0], [9.0]]))
    >>> load_estimator(state).predict([[8.0]]).tolist()
    [1]
    """
    try:
        estimator = public_estimators()[state["model"]](**state["settings"])
        if state["settings"].get("variable_weights") is not None:
            estimator.set_params(variable_weights=dict(state["settings"]["variable_weights"]))
        levels = [dict(pairs) for pairs in state["coding"]["level_columns"]]
        estimator.coding_ = estimator._coding_class(**(state["coding"] | {"level_columns": levels}))
        for name, value in state["fitted"].items():
            if name.startswith("_") or not name.endswith("_"):
                raise ValueError("it has an unknown part")
            estimator.__dict__[name] = (
                np.array(value, object) if name == "feature_names_in_" else _restored(value)
            )
        estimator._restore()
        _check_consistent(estimator)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError("The saved model is damaged. Use another copy, or fit the model again.") from error
    return estimator
