"""Every name, parameter, flag, variable and address of version 0.1.0 is still there. More may be added."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from clusterprism.config import access_config, server_config
from clusterprism.lessons.controls import from_query, to_query
from clusterprism.tables import Limits
from clusterprism.ui.lessons.syllabus import LESSONS
from tests.checkout import ROOT
from tests.released import observe

RELEASED = json.loads((observe.HERE / "surface.json").read_text())
PAGES = ["", "data", "fit", "results", "export", "choose", "describe", "trust", "compare", "classroom"]
PAGES += ["shared"]  # since commit af5dede
SERVER_VARIABLES = {
    "SMALL_WORKERS": 2,
    "LARGE_WORKERS": 2,
    "SMALL_JOB_COST": 250_000,
    "MAX_QUEUE": 200,
    "ABANDON_SECONDS": 60,
    "RECONNECT_SECONDS": 300,
    "CACHE_MB": 1024,
    "CACHE_MINUTES": 60,
    "SESSIONS_MB": 4096,
    "SESSION_MINUTES": 240,
    "DASK_SCHEDULER": "",
    "DASK_TIMEOUT_SECONDS": 10,
    "DEBUG": False,
}
TABLE_VARIABLES = {
    "MAX_FILE_MB": 200,
    "MAX_ROWS": 2_000_000,
    "MAX_COLUMNS": 10_000,
    "MAX_CELLS": 100_000_000,
    "MAX_UNPACKED_MB": 1000,
    "MAX_CATEGORIES": 200,
}


def steps(low, high, step=1):
    return [f"{value:g}" for value in np.arange(low, high + step / 2, step)]


ROWS, SEED, SCALES, MODELS = steps(21, 300, 3), ["1", "9999"], ["zscore", "minmax", "none"], ["fkm", "rkm"]
MASKED = {"separation": ("6", steps(2, 10, 0.5)), "noise": ("4", steps(0, 12)), "sample": ("1", SEED)}
# For each lesson, the default and the values of each setting in its link.
LESSON_LINKS = {
    "masking": MASKED
    | {
        "rows": ("42", ROWS),
        "variance": ("6", steps(0.5, 30, 0.5)),
        "components": ("2", steps(2, 8)),
        "scale": ("zscore", SCALES),
    },
    "steps": MASKED | {"rows": ("300", ROWS), "model": ("fkm", MODELS), "start": ("1", SEED)},
    "alpha": MASKED | {"rows": ("42", ROWS), "alpha": ("1", steps(0, 1, 0.05))},
    "winners": {
        "scale": ("none", SCALES),
        "rows": ("60", ROWS),
        "noise": ("4", steps(1, 8)),
        "samples": ("10", steps(5, 40, 5)),
        "min_variance": ("0", steps(0, 0.1, 0.01)),
    },
    "optima": {
        "model": ("fkm", MODELS),
        "starts": ("1000", ["100", "1000", "5000", "20000"]),
        "scale": ("zscore", ["zscore", "none"]),
        "seed": ("1", SEED),
    },
    "categories": {"rows": ("90", steps(30, 300, 15)), "noise": ("4", steps(0, 12)), "sample": ("1", SEED)},
    "study": {
        "replicates": ("10", steps(5, 100, 5)),
        "rows": ("1000", steps(100, 2000, 100)),
        "separation": ("2.5", steps(1, 5, 0.25)),
        "search": ("als", ["als", "thorough"]),
    },
}


def accepts_released_calls(released, today):
    """Parameters keep their places, names and defaults, and new ones are optional."""
    if not isinstance(released, list):
        return released is None or released == today
    if not isinstance(today, list):
        return False
    positional = released[: released.index("*")] if "*" in released else released
    # A parameter that had no default may gain one.
    today = [word.partition("=")[0] if word.partition("=")[0] in released else word for word in today]
    return (
        today[: len(positional)] == positional
        and set(released) - {"*"} <= set(today)
        and all("=" in word or word.startswith("*") for word in set(today) - set(released))
    )


@pytest.mark.parametrize(
    ("today", "accepted"),
    [
        ("X y=None * seed=0", True),
        ("X=None y=None extra=1 * more=2 seed=0", True),
        ("X y=None seed=0", True),
        ("X * y=None seed=0", False),
        ("X extra=1 y=None * seed=0", False),
        ("X y=None * seed=1", False),
        ("X y=None * seed=0 needed", False),
        ("table y=None * seed=0", False),
    ],
)
def test_the_rule_for_parameters(today, accepted):
    assert accepts_released_calls(["X", "y=None", "*", "seed=0"], today.split()) is accepted


def test_no_name_or_flag_is_gone():
    assert [name for name in RELEASED if name not in observe.surface()] == []


def test_every_released_call_is_still_accepted():
    today = observe.surface()
    changed = {
        name: {"released": released, "today": today[name]}
        for name, released in RELEASED.items()
        if name in today and not accepts_released_calls(released, today[name])
    }
    assert not changed, json.dumps(changed)


@pytest.mark.parametrize(
    ("variables", "read"), [(SERVER_VARIABLES, server_config), (TABLE_VARIABLES, Limits.from_environment)]
)
def test_each_variable_keeps_its_default_and_its_effect(variables, read, monkeypatch):
    for name, default in variables.items():
        monkeypatch.delenv(f"CLUSTERPRISM_{name}", raising=False)
        assert getattr(read(), name.lower()) == default
        monkeypatch.setenv(f"CLUSTERPRISM_{name}", "1")
        assert getattr(read(), name.lower()) == type(default)("1")


def test_the_variables_for_the_list_of_users_and_the_kernels_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("CLUSTERPRISM_ALLOWED_USERS", "example.org")
    assert access_config().allowed_users == "example.org"
    environment = os.environ | {"CLUSTERPRISM_CACHE_DIR": str(tmp_path)}
    code = "import engine; assert not engine.is_cached()"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=environment, check=True)
    assert any(tmp_path.iterdir())


def test_every_page_keeps_its_address(monkeypatch):
    addresses, navigation = set(), st.navigation

    def note_addresses(pages, **options):
        sections = pages.values() if isinstance(pages, dict) else [pages]
        addresses.update(page.url_path for section in sections for page in section)
        return navigation(pages, **options)

    monkeypatch.setattr(st, "navigation", note_addresses)
    assert not AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run().exception
    assert addresses >= set(PAGES)


@pytest.mark.parametrize("lesson_id", LESSON_LINKS)
def test_every_link_to_a_lesson_keeps_its_meaning(lesson_id):
    settings = next(lesson.settings for lesson in LESSONS if lesson.id == lesson_id)
    for name, (default, values) in LESSON_LINKS[lesson_id].items():
        assert to_query(from_query(settings, {})[0])[name] == default
        for value in values:
            opened, complaints = from_query(settings, {name: value})
            assert (to_query(opened)[name], complaints) == (value, [])
