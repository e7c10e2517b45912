import io
import json
import os
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import clusterprism as cp
import engine
from clusterprism.analysis import Optimality, clustered_rows, open_project, predict_rows, save_project
from clusterprism.analysis.project import read_project, write_project
from clusterprism.errors import UserError
from clusterprism.models import MODELS
from clusterprism.paths import SAMPLE_DATA
from clusterprism.result import as_result
from tests.results import all_charts, all_tables, fit_model, fit_sample

FIXTURES = Path(__file__).parent / "format_1"


def members_of(data):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(members, method=zipfile.ZIP_DEFLATED):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return sink.getvalue()


def with_manifest(**changes):
    members = members_of(save_project(fit_sample("iris")))
    return zipped(members | {"project.json": json.dumps(json.loads(members["project.json"]) | changes)})


@pytest.mark.parametrize("model_id", MODELS)
def test_a_project_opens_with_the_same_result_and_no_fit(model_id, monkeypatch):
    result = fit_model(model_id)
    result = result.with_clustering(len(result.views) - 1).with_names(["é", "=b", "<c>"][: result.n_clusters])
    data = save_project(replace(result, optimality=Optimality.UNDECIDED))
    monkeypatch.setattr(
        getattr(engine, result.model.estimator), "fit", lambda *_, **__: pytest.fail("refitted")
    )

    opened = open_project(data)
    assert (opened.loss, opened.settings_shown, opened.names) == (
        result.loss,
        result.settings_shown,
        result.names,
    )
    assert (opened.clustering, opened.optimality) == (result.clustering, Optimality.UNDECIDED)
    assert opened.spec.preparation == result.spec.preparation
    pd.testing.assert_frame_equal(clustered_rows(opened), clustered_rows(result))
    for ours, theirs in zip(all_tables(opened), all_tables(result), strict=True):
        pd.testing.assert_frame_equal(ours.frame, theirs.frame)


@pytest.mark.parametrize("model_id", [path.stem for path in sorted(FIXTURES.glob("*.prism"))])
def test_files_of_format_1_still_open_and_place_rows(model_id):
    """The fixtures were saved by the first release and must never be saved again."""
    expected = json.loads((FIXTURES / "expected.json").read_text())[model_id]
    opened = open_project((FIXTURES / f"{model_id}.prism").read_bytes())
    assert (opened.model.id, opened.loss, list(opened.cluster_names)) == (
        model_id,
        expected["loss"],
        expected["names"],
    )
    prediction = predict_rows(opened, opened.data)
    assert prediction.all_labels.tolist() == expected["labels"]
    # The release exported the estimator's own scores. Rotated ones are now shown in psych's convention.
    estimator, first_row = opened.estimator, opened.prepared.features[:1]
    scores = estimator.transform_all(first_row)[-1] if model_id == "multi" else estimator.transform(first_row)
    assert np.asarray(scores)[0, -1] == pytest.approx(expected["last_cell_of_first_row"])
    shown = clustered_rows(opened).iloc[0]
    added = prediction.added.select_dtypes("number").iloc[0]
    assert added.tolist() == pytest.approx(shown[added.index].tolist())
    assert all_tables(opened)


@pytest.mark.parametrize("name", ["survey", "mcak", "mixture"])
def test_files_of_format_2_open_with_every_fit_and_its_verdict(name, monkeypatch):
    """These fixtures must never be saved again either."""
    monkeypatch.setattr("clusterprism.analysis.verdict.check_trust", lambda *_, **__: pytest.fail("checked"))
    folder = FIXTURES.with_name("format_2")
    expected = json.loads((folder / "expected.json").read_text())[name]
    project, _ = read_project((folder / f"{name}.prism").read_bytes())
    assert (project.shown, [fit.number for fit in project.fits]) == (expected["shown"], expected["numbers"])
    for fit, facts in zip(project.fits, expected["fits"], strict=True):
        opened = as_result(fit.reopen(project.table))
        assert facts == {
            "model": opened.model.id,
            "starred": fit.is_starred,
            "loss": opened.loss,
            "labels": "".join(map(str, opened.labels)),
            "names": list(opened.cluster_names),
            "colours": list(opened.colours),
            "level": opened.check().level.name,
            "words": [opened.title, opened.report_notes],
            "subgroup": opened.prepared.subgroup,
            "first_label": opened.label_of(opened.variables[0]).whole,
        }
        placed = opened.predict(opened.data)["cluster"].iloc[opened.prepared.rows] - 1
        assert placed.tolist() == opened.labels.tolist()
        assert all_tables(opened) and len(opened.table("stability")) == opened.n_clusters


def test_another_solution_under_the_same_settings_has_another_key_in_the_shared_cache():
    honest, other = fit_sample("iris"), fit_sample("iris", n_clusters=4)
    assert open_project(save_project(honest)).key == honest.key
    assert open_project(save_project(replace(other, spec=honest.spec))).key != honest.key


@pytest.mark.parametrize("old", ["format_1/rkm", "format_2/survey"])
def test_an_older_project_is_saved_in_format_3_with_nothing_lost(old):
    before, shown = read_project((FIXTURES.parent / f"{old}.prism").read_bytes())
    saved = write_project(before)
    assert json.loads(members_of(saved)["project.json"])["format"] == 3
    after, _ = read_project(saved)
    assert before.settings["model"] == after.settings["model"]
    assert (after.shown, after.preparation) == (before.shown, before.preparation)
    assert shown.spec in [fit.spec for fit in after.fits]
    for one, other in zip(before.fits, after.fits, strict=True):
        assert (one.number, one.spec) == (other.number, other.spec)
        assert one.reopen(before.table).labels.tolist() == other.reopen(after.table).labels.tolist()


def test_a_newer_format_asks_for_an_update():
    with pytest.raises(UserError, match=r"newer ClusterPrism.*Update"):
        open_project(with_manifest(format=4, estimator="something new"))


@pytest.mark.parametrize(
    "data", [b"", b"a,b\n1,2\n", zipped({"sheet.xml": ""}), zipped({"project.json": "[]"})]
)
def test_another_kind_of_file_is_told_apart_from_a_damaged_one(data):
    with pytest.raises(UserError, match="not a ClusterPrism project"):
        open_project(data)


@pytest.mark.parametrize(
    "changes",
    [
        {"model": "fkm"},
        {"model": "none"},
        {"format": "1"},
        {"format": 0},
        {"estimator": {}},
        {"settings": []},
        {"settings": {"n_clusters": "many"}},
        {"cluster_names": [["a"]]},
        {"cluster_names": [[1, 2, 3]]},
        {"clustering": 5},
        {"start_losses": None},
        {"preparation": {}},
        {"improved_by_proof": True},
        {"cluster_names": [["a", "b", "half \ud800 a character"]]},
        {"shape": [2_000_000, 5]},
    ],
    ids=ascii,
)
def test_a_manifest_that_does_not_hold_together_is_called_damaged(changes):
    with pytest.raises(UserError, match="damaged"):
        open_project(with_manifest(**changes))


def test_an_array_of_objects_is_refused_unread():
    sink = io.BytesIO()
    np.save(sink, np.array([{"not": "a number"}]), allow_pickle=True)
    with pytest.raises(UserError, match="damaged"):
        open_project(zipped(members_of(save_project(fit_sample("iris"))) | {"arrays/1.npy": sink.getvalue()}))


def test_a_project_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setenv("CLUSTERPRISM_MAX_UNPACKED_MB", "1")
    with pytest.raises(UserError, match="limit of 1 MB"):
        open_project(zipped({"project.json": b" " * 2_000_000}))


def test_a_table_within_the_limits_opens_again_although_storing_it_takes_more(monkeypatch, tmp_path):
    answers = pd.DataFrame(np.random.default_rng(0).integers(1, 6, (9000, 50))).add_prefix("q")
    answers.to_csv(tmp_path / "survey.csv", index=False)
    for variable in ("MAX_FILE_MB", "MAX_UNPACKED_MB"):
        monkeypatch.setenv(f"CLUSTERPRISM_{variable}", "1")
    result = cp.fit(tmp_path / "survey.csv", "kmeans", 2, ["q0", "q1"], n_init=1, search="als")
    data = save_project(result)
    assert len(data) < (tmp_path / "survey.csv").stat().st_size < 2**20
    assert open_project(data).data.digest == result.data.digest


@pytest.mark.parametrize("header", [b"{'descr': '<f8', 'shape': (", b"{'descr': '<f8' '''", b"[1]"])
def test_a_broken_array_header_is_called_damaged(header):
    array = b"\x93NUMPY\x01\x00" + len(header).to_bytes(2, "little") + header
    with pytest.raises(UserError, match="damaged"):
        open_project(zipped(members_of(save_project(fit_sample("iris"))) | {"arrays/1.npy": array}))


@pytest.mark.parametrize("method", [zipfile.ZIP_LZMA, zipfile.ZIP_BZIP2])
def test_damage_under_another_compression_is_called_damaged(method):
    data = bytearray(zipped(members_of(save_project(fit_sample("iris"))), method))
    data[60:120] = bytes(range(60))
    with pytest.raises(UserError, match="damaged"):
        open_project(bytes(data))


def test_a_file_name_that_is_not_utf_8_reaches_neither_report_nor_project(tmp_path):
    path = tmp_path / os.fsdecode(b"caf\xe9.csv")
    path.write_bytes((SAMPLE_DATA / "iris.csv").read_bytes())
    assert cp.read(path).name == "caf?.csv"
    result = fit_sample("iris")
    assert (
        open_project(save_project(replace(result, data=result.data.renamed(path.name)))).data.name
        == "caf?.csv"
    )


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255), st.booleans())
def test_a_cut_or_changed_file_is_refused_or_unharmed(where, change, is_cut):
    result = fit_sample("iris")
    data = bytearray(save_project(result))
    position = int(where * len(data))
    data[position] ^= change
    try:
        opened = open_project(bytes(data[:position] if is_cut else data))
    except UserError:
        return
    assert clustered_rows(opened).equals(clustered_rows(result))


def test_an_opened_project_draws_the_same_charts():
    result = fit_model("rkm")
    opened = open_project(save_project(result))
    assert [chart.figure.to_json() for chart in all_charts(opened)] == [
        c.figure.to_json() for c in all_charts(result)
    ]
