"""Fitted results for tests. They are immutable, so each is computed once."""

from functools import cache

from clusterprism.analysis import make_spec
from clusterprism.api import run
from clusterprism.models import MODELS, Takes
from clusterprism.outputs.catalogue import charts_for, tables_for
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import FIT_SECTIONS
from clusterprism.samples import load_sample
from clusterprism.tables import default_preparation, table_from_frame

_SAMPLE_FOR = {Takes.NUMERIC: "oecd_1999", Takes.MIXED: "penguins", Takes.CATEGORICAL: "likert"}
PARTITIONING = [model.id for model in MODELS.values() if model.has_partition]


@cache
def fit_sample(sample_id, model="rkm", **settings):
    table, preparation = load_sample(sample_id)
    return run(table, make_spec(table, preparation, model, **settings))


def fit_model(model_id):
    """A quick fit of any model, on a sample with the most kinds of column that it takes."""
    return fit_sample(_SAMPLE_FOR[MODELS[model_id].columns], model_id, n_clusters=3, n_components=2, n_init=3)


def fit_frame(frame, model="rkm", roles=None, **settings):
    table = table_from_frame(frame, "table.csv")
    preparation = default_preparation(table).with_roles(roles or {})
    return run(table, make_spec(table, preparation, model, **settings))


def fit_charts(result):
    """The catalogue's entries for the charts of the fit itself."""
    return charts_for(Findings(result), *FIT_SECTIONS)


def all_charts(result):
    return [chart.build(Findings(result)) for chart in fit_charts(result)]


def all_tables(result):
    findings = Findings(result)
    return [table.build(findings) for table in tables_for(findings, *FIT_SECTIONS)]
