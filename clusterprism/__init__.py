"""Find the clusters in a table, and the few dimensions that show them.

>>> import clusterprism as cp
>>> result = cp.fit("customers.csv")  # doctest: +SKIP
>>> result.plot("biplot").show()  # doctest: +SKIP

`read` opens a table, `fit` clusters it, and `load` opens a saved project. `join` and `one_row_per` make the
table from a log or from several files. The scikit-learn estimators, such as `ReducedKMeans`, are here too.
Every name is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clusterprism.models import MODELS
from clusterprism.version import __version__ as __version__

if TYPE_CHECKING:
    from clusterprism.api import fit as fit
    from clusterprism.api import load as load
    from clusterprism.api import read as read
    from clusterprism.result import Result as Result
    from clusterprism.tables.reshaping import join as join
    from clusterprism.tables.reshaping import one_row_per as one_row_per
    from engine import *  # noqa: F403

_HOMES = {
    **dict.fromkeys(("fit", "load", "read"), "clusterprism.api"),
    **dict.fromkeys(("join", "one_row_per"), "clusterprism.tables.reshaping"),
    "Result": "clusterprism.result",
    **dict.fromkeys(("InputError", *(model.estimator for model in MODELS.values())), "engine"),
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
