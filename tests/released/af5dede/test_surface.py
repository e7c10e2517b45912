"""Every name, parameter, flag, key, variable and link of commit af5dede is still there. More may be added."""

import json

import pytest

import clusterprism as cp
from clusterprism import config
from clusterprism.lessons.controls import from_query, to_query
from clusterprism.ui.lessons.syllabus import LESSONS
from tests.released import observe
from tests.released.af5dede import record
from tests.released.test_surface import accepts_released_calls


def released(name):
    return json.loads((record.HERE / f"{name}.json").read_text())


def test_no_name_or_flag_is_gone():
    assert [name for name in released("surface") if name not in record.surface()] == []


def test_every_released_call_is_still_accepted():
    today = record.surface()
    # The automatic choice may improve, and now looks for more clusters. docs/upgrading.md says so.
    today["engine.AutoClustering"] = [
        "max_clusters=10" if word.startswith("max_clusters=") else word
        for word in today["engine.AutoClustering"]
    ]
    changed = {
        name: {"released": parameters, "today": today[name]}
        for name, parameters in released("surface").items()
        if name in today and not accepts_released_calls(parameters, today[name])
    }
    assert not changed, json.dumps(changed)


def test_the_commands_print_every_key_that_they_did():
    today = record.json_keys()
    gone = [
        (case, key) for case, keys in released("json_keys").items() for key in keys if key not in today[case]
    ]
    assert gone == []


@pytest.mark.parametrize(("model", "names"), released("outputs").items(), ids=list(released("outputs")))
def test_each_model_keeps_the_names_of_its_charts_and_tables(model, names):
    assert set(names) - set(record.output_names(cp.load(observe.PROJECTS / f"{model}.prism"))) == set()


@pytest.mark.parametrize("group", released("variables"))
def test_each_variable_keeps_its_default_and_its_effect(group, monkeypatch):
    read = getattr(config, f"{group}_config")
    for name, default in released("variables")[group].items():
        monkeypatch.delenv(f"CLUSTERPRISM_{name.upper()}", raising=False)
        assert getattr(read(), name) == default
        monkeypatch.setenv(f"CLUSTERPRISM_{name.upper()}", "1")
        assert getattr(read(), name) == type(default)("1")


@pytest.mark.parametrize("lesson_id", released("lessons"))
def test_every_link_to_a_lesson_keeps_its_meaning(lesson_id):
    settings = next(lesson.settings for lesson in LESSONS if lesson.id == lesson_id)
    for name, (default, values) in released("lessons")[lesson_id].items():
        assert to_query(from_query(settings, {})[0])[name] == default
        for value in values:
            opened, complaints = from_query(settings, {name: value})
            assert (to_query(opened)[name], complaints) == (value, [])
