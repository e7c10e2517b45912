"""Calls, commands, exported scripts and projects of version 0.1.0 give what they gave then."""

import json
import re
from fnmatch import fnmatch

import pytest

import clusterprism.analysis
from tests.released import observe

# The values that the release had wrong, by subject and path. Each has a test of its right value elsewhere.
CORRECTED: dict[str, str] = {
    f"projects.{model}.scores.*": "Varimax left the scores correlated; they are now rotated as in psych."
    for model in ("rkm", "fkm", "joint", "tandem", "mckm")
}
CORRECTED["estimators.FactorialPDClustering.*"] = "The table's last digit decided where its starts ended."
CORRECTED["diagnoses.fit_grid.*.mixture_score"] = "It counted the parameters of one cluster too many."
# The signs of these were those of whichever of several equally good starts won by its last digit.
UNSIGNED = ("*.basis_.*", "*.basis_centers_.*", "*.distance_space.*", "diagnoses.cluster_means.*")
# Factorial PD-clustering rounds its centres between rounds, which shows in the fifth decimal.
FOUR_DECIMALS = "commands.fpdc.probabilities.*"


def is_same(released, today, path):
    if isinstance(released, list):
        is_alike = isinstance(today, list) and len(today) == len(released)
        return is_alike and all(is_same(*pair, path) for pair in zip(released, today, strict=True))
    if isinstance(released, float):
        if any(fnmatch(path, pattern) for pattern in UNSIGNED):
            released, today = abs(released), abs(today)
        return today == pytest.approx(released, rel=1e-5, abs=1e-4 if fnmatch(path, FOUR_DECIMALS) else 1e-6)
    return today == released


@pytest.mark.parametrize("subject", observe.RESULTS)
def test_results_are_those_of_the_release(subject):
    released, today = json.loads((observe.HERE / f"{subject}.json").read_text()), observe.results(subject)
    changed = [
        f"{subject}.{path}: was {value}, is {today.get(path, 'gone')}"
        for path, value in released.items()
        if path not in today
        or not (
            is_same(value, today[path], f"{subject}.{path}")
            or any(fnmatch(f"{subject}.{path}", one) for one in CORRECTED)
        )
    ]
    assert not changed, "\n".join(changed)


@pytest.mark.parametrize("name", ["sample", "file", "project"])
def test_a_script_that_the_release_exported_reaches_the_loss_that_it_states(name, monkeypatch):
    script = (observe.HERE / "scripts" / f"{name}.txt").read_text(encoding="utf-8")
    names = {}
    if name == "project":
        # As the script's comment advises.
        script = re.sub(r"^# (table = .*)\n.*", r"\1", script, flags=re.MULTILINE)
        names = {
            "clusterprism": clusterprism,
            "bytes_of_the_project": (observe.PROJECTS / "dkm.prism").read_bytes(),
        }
    monkeypatch.chdir(observe.SAMPLES)
    exec(script, names)
    stated = float(re.search(r"model\.loss_\)  # (.*)", script)[1])
    assert names["model"].loss_ == pytest.approx(stated, rel=1e-6)
    assert len(names["clusters"]) == len(names["scores"]) == len(names["data"].rows)
