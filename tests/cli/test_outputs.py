"""The flags for reports, typing tools and rows, and `clusterprism export`."""

import sqlite3
from contextlib import closing

import openpyxl
import pandas as pd
import pytest
from pptx import Presentation

import clusterprism as cp
from clusterprism.cli import main
from clusterprism.errors import UserError
from tests.checkout import ROOT
from tests.office import branded_template

PENGUINS = str(ROOT / "sample_data" / "penguins.csv")
FIT = ["fit", PENGUINS, "--starts", "2"]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_saved_project_gives_every_file_with_its_arrangement_and_words(tmp_path, capsys):
    assert (
        main(
            [
                *FIT,
                "-k",
                "4",
                "--arrange",
                "4,1+2,3",
                "--names",
                "auto",
                "--title",
                "Birds",
                "--save",
                "p.prism",
            ]
        )
        == 0
    )
    files = ["--report", "r.pptx", "--report", "r.xlsx", "--typing-tool", "t.sql", "--out", "o.sav"]
    assert (
        main(["export", "p.prism", "--names", 'A,"B, b",C', "--questions", "3", "--no-appendix", *files]) == 0
    )
    assert "With 3 questions" in capsys.readouterr().out
    assert Presentation("r.pptx").slides[0].shapes.title.text == "Birds"
    assert "About" not in openpyxl.load_workbook("r.xlsx").sheetnames

    result = cp.load("p.prism")
    assert result.cluster_names == result.suggest_names()
    assert pd.read_spss("o.sav")["cluster"].dropna().tolist() == [
        ("A", "B, b", "C")[k] for k in result.labels
    ]
    rows = pd.read_csv(PENGUINS)
    with closing(sqlite3.connect(":memory:")) as database:
        rows.to_sql("penguins", database)
        scored = pd.read_sql((tmp_path / "t.sql").read_text(), database)["cluster"].astype("Int64")
    assert scored.equals(result.typing_tool(3).predict(rows)["cluster"])
    assert (scored == result.clusters).mean() > 0.9


def test_a_template_shapes_the_slides_and_is_never_overwritten(tmp_path):
    (tmp_path / "brand.pptx").write_bytes(brand := branded_template())
    options = ["-k", "3", "--model", "kmeans", "--template", "brand.pptx", "--no-appendix"]
    assert main([*FIT, *options, "--report", "r.pptx", "--report", "r.html", "--save", "p.prism"]) == 0
    result = cp.load("p.prism")
    result.report("python.pptx", template="brand.pptx", appendix=False)
    assert [Presentation(name).slide_master.name for name in ("r.pptx", "python.pptx")] == ["Brand"] * 2
    assert main([*FIT, *options, "--report", "brand.pptx"]) != 0
    with pytest.raises(UserError, match="would replace"):
        result.report("brand.pptx", template="brand.pptx")
    assert (tmp_path / "brand.pptx").read_bytes() == brand


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--report", "r.pdf"], "print the .html"),
        (["--report", "r.html", "--template", "brand.potx"], "A template is for slides"),
        (["--report", "r.pptx", "--template", "absent.potx"], "Check its path"),
        (["--typing-tool", "t.csv"], ".xlsx or .sql"),
        (["--questions", "3"], "--typing-tool"),
        (["--dialect", "MariaDB", "--typing-tool", "t.xlsx"], "FILE.sql"),
        (["--model", "dpca", "--report", "r.pptx"], "groups variables"),
        (["--out", "o.xlsx", "--save", "p.prism"], "at most 99 rows"),
    ],
)
def test_what_cannot_be_written_is_refused_before_the_fit(flags, words, capsys, monkeypatch):
    monkeypatch.setattr("clusterprism.outputs.row_files.EXCEL_ROWS", 100)
    monkeypatch.setattr("clusterprism.api.fit", lambda *_, **__: pytest.fail("It fitted."))
    assert main([*FIT, *flags]) == 2
    assert words in capsys.readouterr().err


def test_a_refusal_after_the_fit_keeps_the_project(capsys):
    assert main([*FIT, "--typing-tool", "t.xlsx", "--questions", "40", "--save", "p.prism"]) == 2
    assert "The fit is saved in p.prism" in capsys.readouterr().err
    assert cp.load("p.prism").n_clusters == 3
