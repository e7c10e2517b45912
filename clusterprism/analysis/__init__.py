"""A Spec in, a fit out; and its checks, its predictions and its project file."""

from typing import Any

from clusterprism.analysis.advice import result_warnings
from clusterprism.analysis.fitting import prepare_for, run
from clusterprism.analysis.project import PROJECT_SUFFIX, open_project, save_project
from clusterprism.analysis.record import FitRecord, Optimality
from clusterprism.analysis.rows import Prediction, clustered_rows, predict_rows
from clusterprism.analysis.spec import Spec, build_estimator, estimator_parameters, make_spec
from clusterprism.analysis.suitability import unsuitable_reason
from clusterprism.released import forwarded

__all__ = [
    "PROJECT_SUFFIX",
    "FitRecord",
    "Optimality",
    "Prediction",
    "Spec",
    "build_estimator",
    "clustered_rows",
    "estimator_parameters",
    "make_spec",
    "open_project",
    "predict_rows",
    "prepare_for",
    "result_warnings",
    "run",
    "save_project",
    "unsuitable_reason",
]


def __getattr__(name: str) -> Any:
    return forwarded(__name__, name)
