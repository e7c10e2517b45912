"""The mixture, the projects and the workspace folder of commit af5dede give what they gave then."""

import json
import shutil
from contextlib import closing

import numpy as np
import pytest

import clusterprism as cp
from clusterprism.config import WorkspaceConfig
from clusterprism.result import as_result
from clusterprism.workspace.registry import Workspace
from clusterprism.workspace.store import Store
from tests.released.af5dede import inputs, record

MIXTURES, PROJECTS, WORKSPACE = (
    json.loads((record.HERE / f"{name}.json").read_text()) for name in ("mixtures", "projects", "workspace")
)
NUMBERS = {"loss", "log_likelihood", "scores", "probabilities"}
NUMBERS |= {"new_numbers", "new_probabilities", "new_scores"}


def assert_same(today, released, tolerance):
    for key, value in today.items():
        if key in NUMBERS:
            np.testing.assert_allclose(value, released[key], rtol=tolerance, atol=tolerance, err_msg=key)
        else:
            assert value == released[key], key


@pytest.mark.parametrize("name", MIXTURES)
def test_the_mixture_fits_as_it_did(name):
    # EM stops when it gains under 1e-5 a row, so another processor's rounding may cost or save a step.
    today = record.mixture_facts(name)
    assert_same(today, MIXTURES[name], 5e-3)
    assert today["loss"] == pytest.approx(MIXTURES[name]["loss"], rel=1e-4)


def test_the_projects_cover_every_kind_of_winner():
    winners = {(facts["model"], facts["method"]) for facts in PROJECTS.values()}
    assert winners == {("auto", "mixture"), ("auto", "rkm"), ("auto", "fkm"), ("mixture", None)}


@pytest.mark.parametrize("is_saved_again", [False, True])
@pytest.mark.parametrize("name", PROJECTS)
def test_a_project_has_the_same_clusters_and_scores_new_rows_alike(name, is_saved_again, tmp_path):
    released, result = PROJECTS[name], cp.load(record.HERE / f"{name}.prism")
    if is_saved_again:
        result.save(tmp_path / "again.prism")
        result = cp.load(tmp_path / "again.prism")
    assert_same(record.result_facts(result, record.PROJECTS[name][0](seed=1, n_rows=12)), released, 1e-5)
    assert record.digits(result.predict(result.data)["cluster"]) == released["clusters"]
    others = getattr(result.estimator, "runners_up_", [])
    assert released["runners_up"] == [
        [one["n_clusters"], one["method"], record.digits(one["labels"])] for one in others
    ]
    result.check(progress=lambda _: pytest.fail("The saved checks were lost."))


@pytest.mark.parametrize("name", PROJECTS)
def test_every_chart_and_table_of_a_project_can_be_made(name):
    result = cp.load(record.HERE / f"{name}.prism")
    assert set(record.output_names(result)) >= set(PROJECTS[name]["outputs"])
    for method, output in map(str.split, PROJECTS[name]["outputs"]):
        made = getattr(result, method)(output)
        assert len(made.data if method == "plot" else made.columns), output


@pytest.mark.parametrize("name", ["auto_rkm_mixed", "auto_fkm"])
def test_the_files_of_a_project_can_be_written(name, tmp_path):
    result = cp.load(record.HERE / f"{name}.prism")
    for suffix in ("html", "pptx", "xlsx"):
        result.report(tmp_path / f"report.{suffix}")
    assert f"The fit {name}" in (tmp_path / "report.html").read_text(encoding="utf-8")
    result.export(tmp_path / "rows.csv")
    assert (
        record.digits(cp.read(tmp_path / "rows.csv").column("cluster").values()) == PROJECTS[name]["clusters"]
    )


def test_a_workspace_folder_opens_with_its_owners_histories_and_links(tmp_path):
    ids, new = WORKSPACE["ids"], inputs.mixed(seed=1, n_rows=12)
    folder = shutil.copytree(record.HERE / "workspace", tmp_path / "workspace")
    for starred in ([2], [2, 3]):  # the second time, after today's code has saved it
        with closing(Store(folder)) as store:
            workspace = Workspace(WorkspaceConfig(), store)
            assert [(one.id, one.name) for one in workspace.entries(record.OWNER)] == [
                (ids["fitted"], "Buyers")
            ]
            assert workspace.losses(record.OWNER)[ids["deleted"]].reason == "you deleted it"
            assert workspace.find(record.OWNER, ids["unfitted"]) is None
            unfitted = workspace.find(record.OTHER_OWNER, ids["unfitted"])
            assert (unfitted.table.n_rows, unfitted.n_fits) == (120, 0)

            project = workspace.find(record.OWNER, ids["fitted"])
            assert (project.shown, project.settings) == (1, {"model": "auto", "max_clusters": 6})
            assert [fit.number for fit in project.fits() if fit.is_starred] == starred
            for number in (1, 2, 3):
                assert_same(
                    record.result_facts(as_result(project.result_of(number)), new),
                    WORKSPACE[f"fit {number}"],
                    1e-5,
                )
            assert (
                record.digits(as_result(workspace.shared(ids["link"])[1]).clusters)
                == WORKSPACE["fit 2"]["clusters"]
            )
            project.star(3, True)
            workspace.save_changes()
