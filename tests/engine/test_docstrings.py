"""help() explains every parameter and attribute, and its examples are true."""

import doctest
import inspect
import re

import pytest

import engine
from engine.storage import public_estimators

DOCUMENTED = [name for name in engine.__all__ if name not in ("Progress", "diagnostics")]


def entries(thing, heading):
    section = re.search(rf"^{heading}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(thing), re.M | re.S)
    return re.findall(r"^(\w+) : .+\n +\S", section[1], re.M) if section else []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_every_parameter_is_explained_and_every_example_is_true(name):
    thing = getattr(engine, name)
    if not (isinstance(thing, type) and issubclass(thing, Exception)):
        heading = "Attributes" if name in ("Proof", "Simulation", "Step") else "Parameters"
        assert entries(thing, heading) == list(inspect.signature(thing).parameters)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(thing), {}, name, None, 0)
    assert example.examples or name not in public_estimators()
    assert doctest.DocTestRunner().run(example).failed == 0


@pytest.mark.parametrize("model", public_estimators().values(), ids=public_estimators())
def test_the_attributes_explained_are_those_fitted(model):
    table = engine.simulate_blobs(60, 4, 3, 2, random_state=0).table.round()
    fit = model(n_init=2, effort=0.02, random_state=0)
    fit.fit(table.astype("category") if model is engine.TandemAnalysis else table)
    derived = (name for name in dir(model) if isinstance(getattr(model, name), property) and name[0] != "_")
    assert set(entries(model, "Attributes")) == {
        name for name in (*vars(fit), *derived) if name.endswith("_")
    }
