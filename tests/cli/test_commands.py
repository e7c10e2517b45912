import json
import os
import subprocess
import sys

import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.cli import main
from clusterprism.errors import UserError
from clusterprism.files import write_files
from clusterprism.models import MODELS, Takes
from clusterprism.paths import SAMPLE_DATA
from tests.checkout import ROOT
from tests.results import fit_sample

OECD, PENGUINS, LIKERT = (SAMPLE_DATA / f"{name}.csv" for name in ("oecd_1999", "penguins", "likert"))


@pytest.fixture
def as_json(capsys):
    def run(*arguments):
        status = main([*map(str, arguments), "--json"])
        printed = capsys.readouterr()
        assert (status, printed.err) == (0, ""), arguments
        return json.loads(printed.out)

    return run


@pytest.fixture
def refusal(capsys):
    def run(*arguments):
        status = main(list(map(str, arguments)))
        printed = capsys.readouterr()
        assert (status, printed.out, printed.err.count("\n")) == (2, "", 1), arguments
        return printed.err

    return run


def test_the_command_line_and_the_dashboard_agree(as_json):
    facts = as_json("fit", OECD, "--model", "fkm", "-k", 3, "-q", 2)
    assert facts["loss"] == pytest.approx(4.030142, abs=1e-6)
    assert facts["clusters"] == (fit_sample("oecd_1999", "fkm", n_components=2).labels + 1).tolist()
    assert (facts["model"], facts["n_rows"], len(facts["columns"])) == ("fkm", 20, 6)
    assert any("single row" in warning for warning in facts["warnings"])


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_every_model_fits_saves_and_predicts(model, as_json, tmp_path, capsys):
    file, project = LIKERT if model.columns is Takes.CATEGORICAL else OECD, tmp_path / "saved.prism"
    common = ["fit", file, "--model", model.id, "-k", 3, "-q", 2, "--starts", 2]
    fitted = as_json(*common, "--save", project, "--out", tmp_path / "fitted.csv")
    placed = as_json("predict", project, file, "--out", tmp_path / "placed.csv")
    assert placed["clusters"] == fitted["clusters"]
    assert set(fitted["clusters"]) == ({1, 2, 3} if model.has_partition else set())
    assert ("variable_groups" in fitted, "probabilities" in placed) == (
        model.has_variable_groups,
        model.has_probabilities,
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "placed.csv"), pd.read_csv(tmp_path / "fitted.csv"))
    assert main(list(map(str, common))) == main(["predict", str(project), str(file)]) == 0
    assert capsys.readouterr().out.count(model.title) == 2


@pytest.mark.parametrize(
    ("flags", "loss"),
    [
        ("--model tandem -q 2", 18.631926),
        ("--model tandem -q 2 --whiten", 12.009554),
        ("--model joint -q 2 --alpha 0", 4.030142),
        ("--model fkm -q 2 --scale none", 25.547180),
        ("--model dpca -q 3 --constraints 1,1,0,0,0,0", (1 - 0.639645) * 114),
    ],
)
def test_each_models_own_flags_reach_it(flags, loss, as_json):
    assert as_json("fit", OECD, *flags.split())["loss"] == pytest.approx(loss, rel=2e-6)


def test_preparation_flags(as_json):
    columns = "body_mass_g, bill_length_mm,sex"
    dropped = as_json("fit", PENGUINS, "--columns", columns, "--starts", 2)
    filled = as_json(
        "fit", PENGUINS, "--columns", columns, "--starts", 2, "--missing", "impute", "--log", "body_mass_g"
    )
    assert dropped["columns"] == ["bill_length_mm", "body_mass_g", "sex"]
    assert (dropped["n_rows"], filled["n_rows"], dropped["n_rows_read"]) == (333, 342, 344)
    assert 4 not in dropped["rows"]
    assert any("logarithm" in note for note in filled["warnings"])


def test_a_common_flag_that_does_not_apply_earns_a_warning(as_json):
    assert any(
        "-q was ignored" in note for note in as_json("fit", OECD, "--model", "kmeans", "-q", 2)["warnings"]
    )


def test_measurements_that_were_read_as_categories_earn_a_warning(as_json):
    def is_warned(file):
        return "became a category" in " ".join(
            as_json("fit", file, "--model", "mckm", "--starts", 2)["warnings"]
        )

    assert is_warned(OECD) and not is_warned(LIKERT)


def test_a_workbook_and_a_report_are_written(as_json, tmp_path):
    facts = as_json("fit", OECD, "--out", tmp_path / "a.xlsx", "--report", tmp_path / "a.html")
    assert pd.read_excel(tmp_path / "a.xlsx", engine="calamine")["cluster"].tolist() == facts["clusters"]
    assert "Reduced k-means" in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_check_adds_the_verdict_that_python_gives(as_json):
    assert "verdict" not in as_json("fit", OECD, "--starts", 2)
    level = cp.fit(OECD, "rkm", 3, n_init=2).check().level
    assert as_json("fit", OECD, "--starts", 2, "--check")["verdict"] == level


def test_the_automatic_model_chooses_k_unless_it_is_given(as_json):
    facts = as_json("fit", SAMPLE_DATA / "wine.csv", "--model", "auto", "--max-clusters", 5)
    assert (facts["n_clusters"], facts["settings"]["n_clusters"]) == (3, "auto")
    assert facts["explanation"] and len(facts["informative"]) == len(facts["columns"])
    other = facts["runners_up"][0]
    adopted = as_json(
        "fit",
        SAMPLE_DATA / "wine.csv",
        "--model",
        "auto",
        "-k",
        other["n_clusters"],
        "--method",
        other["method"],
        "--aim",
        other["aim"],
    )
    assert (len(adopted["sizes"]), adopted["method"]) == (other["n_clusters"], other["method"])


def test_k_and_q_can_be_left_to_the_table(as_json):
    facts = as_json("fit", SAMPLE_DATA / "wine.csv", "-k", "auto", "--starts", 2)
    assert (facts["model"], len(facts["sizes"]), facts["settings"]["n_clusters"]) == ("rkm", 3, 3)
    assert as_json("fit", OECD, "-k", 5, "-q", "auto", "--starts", 2)["n_components"] == 4
    assert as_json("fit", OECD, "-k", 5, "--starts", 2)["n_components"] == 2


def test_one_table_as_people_save_it(shared, as_json):
    files = sorted((shared / "inputs" / "same").iterdir())
    assert files
    for file in files:
        facts = as_json("fit", file, "--model", "rkm", "-k", 3, "-q", 2)
        assert (facts["n_rows"], len(facts["columns"])) == (20, 6), file.name
        assert facts["loss"] == pytest.approx(68.575360, abs=1e-6), file.name


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("cut_off.xlsx", "damaged"),
        ("empty.csv", "empty"),
        ("fewer_rows_than_clusters.csv", "clusters"),
        ("header_only.csv", "no rows"),
        ("identical_rows.csv", "identical"),
    ],
)
def test_files_that_must_be_refused(shared, refusal, name, cause):
    message = refusal(
        "fit", shared / "inputs" / "refused" / name, "--model", "rkm", "-k", 3, "-q", 2, "--json"
    )
    assert cause in message.replace(name, "")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["fit"], "FILE"),
        (["cluster"], "'cluster'"),
        (["fit", "absent\n.csv"], "absent"),
        (["fit", OECD, "--model", "pca"], "auto, rkm"),
        (["fit", OECD, "-k", "three"], "whole number"),
        (["fit", OECD, "-k", 1], "from 2"),
        (["fit", OECD, "-k", 30], "30 clusters"),
        (["fit", OECD, "--alpha", 0.3], "--model joint"),
        (["fit", OECD, "--columns", "GDP,Gold"], '"Gold"'),
        (["fit", OECD, "--model", "dpca", "--check"], "--check"),
        (["fit", OECD, "--columns", ""], "No variable"),
        (["fit", OECD, "--model", "dpca", "--columns", "UR,GDP,LI", "--constraints", "1,1,0"], "order"),
        (["fit", PENGUINS, "--model", "dkm"], "island"),
        (["fit", OECD, "--out", OECD], "would replace"),
        (["fit", OECD, "--out", SAMPLE_DATA], "is a folder"),
        (["fit", OECD, "--out", SAMPLE_DATA / "absent" / "a.csv"], "folder is missing"),
        (["fit", OECD, "--out", "a.parquet"], ".csv, .xlsx or .sav"),
        (["predict", OECD, OECD], "not a ClusterPrism project"),
        (["predict", "absent.prism", OECD], "absent.prism"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it(refusal, arguments, cause):
    assert cause in refusal(*arguments)


def test_a_failed_write_leaves_the_old_files_and_no_litter(tmp_path, monkeypatch):
    first, second = tmp_path / "first", tmp_path / "second"
    first.write_text("old")
    syncs = iter([None])

    def fill_the_disk(_descriptor):
        if next(syncs, "full"):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill_the_disk)
    with pytest.raises(UserError, match="second: No space left"):
        write_files({first: b"new", second: b"new"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("first", "old")]


def test_replacing_a_file_keeps_its_permissions_and_links(tmp_path):
    private, link = tmp_path / "private", tmp_path / "link"
    private.touch(0o600)
    link.symlink_to(private)
    write_files({link: b"new"})
    assert (link.is_symlink(), private.read_bytes(), private.stat().st_mode & 0o777) == (True, b"new", 0o600)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([], ("127.0.0.1", None, None)),
        (["--port", "9"], ("127.0.0.1", 9, None)),
        (["--port", "9", "serve", "--host", "::1"], ("::1", 9, None)),
        (["serve", "--workspace", "kept"], ("127.0.0.1", None, "kept")),
    ],
)
def test_serving_is_the_default_command(arguments, expected, monkeypatch):
    calls = []
    monkeypatch.setattr("clusterprism.serve.serve", lambda *address: calls.append(address))
    assert (main(arguments), calls) == (0, [expected])


def test_a_new_process_imports_only_what_its_command_needs():
    script = f"""
import sys
from clusterprism.cli import main
assert main(["fit", "--unknown"]) == 2 and "numpy" not in sys.modules
assert main(["fit", {str(OECD)!r}]) == 0
sys.exit(" ".join({{"streamlit", "plotly", "distributed"}} & sys.modules.keys()) or 0)
"""
    finished = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr


def test_json_says_what_the_automatic_fit_decided(as_json, tmp_path):
    frame = pd.read_csv(SAMPLE_DATA / "iris.csv").select_dtypes("number")
    frame = frame.assign(copy=2 * frame.iloc[:, 0])
    frame.to_csv(tmp_path / "old.csv", index=False)
    facts = as_json("fit", tmp_path / "old.csv", "--model", "auto", "--save", tmp_path / "iris.prism")
    assert facts["aim"] == "groups"
    assert [len(one["columns"]) for one in facts["set_aside"]] == [1]
    frame.iloc[4] *= 30
    frame.head(6).to_csv(tmp_path / "new.csv", index=False)
    assert as_json("predict", tmp_path / "iris.prism", tmp_path / "new.csv")["unlike_every_cluster"] == [5]
