import io
import json
import re
import zipfile
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.analysis import make_spec
from clusterprism.analysis.groupings import known_grouping, own_grouping
from clusterprism.analysis.search import prove
from clusterprism.analysis.size_grid import explore
from clusterprism.analysis.verdict import check_trust
from clusterprism.api import run
from clusterprism.models import MODELS
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report import python_snippet, report_file
from clusterprism.outputs.report.methods import describe_methods
from clusterprism.outputs.typing_tool import make_typing_tool
from clusterprism.tables import Missing, Preparation, ReadOptions, Role, read_file
from engine import simulate_blobs
from tests.results import all_tables, fit_frame, fit_model, fit_sample

ODD_TEXT = "=1+1 </script><img src=x> {{ 7 }} '\"\\"


class Page(HTMLParser):
    """A report's visible text, tags and figures."""

    def __init__(self, findings, **options):
        super().__init__()
        self.text, self.tags, self.scripts = "", [], []
        self.html = report_file(findings, ".html", **options).decode()
        self.feed(self.html)
        self.figures = json.loads(self.scripts[0])["figures"]

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if self.cdata_elem == "script":
            self.scripts.append(data)
        elif self.cdata_elem != "style":
            self.text += data


def executed(result):
    variables = {}
    exec(python_snippet(result), variables)
    assert variables["model"].loss_ == pytest.approx(result.loss, rel=1e-9)
    assert variables["scores"] == pytest.approx(result.scores, abs=1e-6)
    if result.model.has_partition:
        assert variables["clusters"].dropna().tolist() == (result.labels + 1).tolist()
    return variables


@pytest.mark.filterwarnings("ignore::engine.UnseenCategoryWarning")
@pytest.mark.parametrize("model_id", MODELS)
def test_every_model_has_a_full_report_and_a_snippet_that_reproduces_it(model_id):
    sample_id = fit_model(model_id).data.name.removesuffix(".csv")
    result = fit_sample(sample_id, model_id, n_clusters=3, n_components=2, n_init=2, search="als")
    result = result.with_clustering(len(result.views) - 1)
    trust = check_trust(result, 20) if result.model.has_partition else None
    choice = explore(result.data, result.spec, 3, 2)
    page = Page(Findings(result, trust, choice))
    charts = {attributes["id"] for _, attributes in page.tags if attributes.get("class") == "chart"}
    assert charts == {f"chart-{name}" for name in page.figures} >= {"chart-biplot", "chart-scree"}
    assert ("Verdict: " in page.text) == ("chart-stability" in charts) == result.model.has_partition
    assert "not checked" not in page.text
    assert not re.search(r"\bnan\b", page.text)

    methods = describe_methods(Findings(result, trust, choice))
    assert methods.paragraph in page.text
    if source := result.model.source:
        assert any(work.startswith(re.split("[ ,]", source)[0]) for work in methods.references)
    executed(result)


def test_a_report_without_the_refits_gives_a_first_verdict():
    page = Page(Findings(fit_sample("penguins")))
    assert "First verdict" in page.text
    assert "333 of 344 rows" in page.text


def test_the_report_tells_the_clusters_first_and_the_technical_part_only_if_wanted():
    findings = Findings(fit_sample("penguins").with_title("Three kinds", "Measured in 2008."))
    text = Page(findings).text
    order = [
        "Three kinds",
        "Measured in 2008.",
        "These segments are provisional",
        "Who they are",
        "How to read these segments",
        "Rules of thumb",
        "Seed",
    ]
    assert sorted(order, key=text.index) == order
    short = Page(findings, appendix=False)
    assert "Seed" not in short.text
    assert list(short.figures) == ["opening"]


@pytest.mark.parametrize("suffix", [".html", ".xlsx", ".pptx"])
def test_no_row_is_named_unless_that_is_asked_for(suffix):
    result, rival = fit_sample("oecd_1999"), fit_sample("oecd_1999", "fkm")
    names = known_grouping(result, result.spec.preparation.named(Role.ROW_NAME)[0])
    groupings = (own_grouping(result), replace(own_grouping(rival), title="Rival"), names)
    findings = Findings(result, check_trust(result, 20), None, groupings, make_typing_tool(result))

    def names_in(content):
        if suffix != ".html":
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                content = b"".join(map(archive.read, archive.namelist()))
        # Plotly's own code knows the countries.
        own = content.split(b"plotly.js v")[0]
        return [name for name in result.prepared.row_names if len(name) > 4 and name.encode() in own]

    assert not names_in(report_file(findings, suffix))
    assert suffix == ".pptx" or len(names_in(report_file(findings, suffix, with_rows=True))) > 15


def test_no_name_leaves_in_a_note_a_subgroup_or_the_script(tmp_path):
    frame = simulate_blobs(60, 3, 2, 1, 9.0, 0).table.round(2)
    frame.insert(0, "name", [f"Quill{chr(97 + row % 26)}{chr(97 + row // 26)} Smith" for row in range(60)])
    (tmp_path / "people.csv").write_text("Asked by Quillaa Smith\n\n" + frame.to_csv(index=False))
    result = cp.fit(tmp_path / "people.csv", "kmeans", n_clusters=2, n_init=1, where="name != Quillba Smith")
    assert Page(Findings(result), with_rows=True).text.count("Quill") >= 3
    assert "Quill" not in Page(Findings(result)).html


def test_a_scale_that_is_fitted_as_categories_keeps_its_words():
    words = np.array(["Disagree", "Neutral", "Agree"])[np.random.default_rng(0).integers(0, 3, (90, 3))]
    result = cp.fit(pd.DataFrame(words, columns=["q1", "q2", "q3"]), "lca", n_clusters=2, n_init=1)
    assert result.coded_labels[:3] == ["q1 = Disagree", "q1 = Neutral", "q1 = Agree"]


def test_the_report_gives_one_share_of_variation_and_no_advice():
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(200, 3))).assign(kind=generator.choice(["a", "b"], 200))
    result = fit_frame(frame.rename(columns=str), n_clusters=2, n_init=2)
    findings = Findings(result, check_trust(result))
    text = Page(findings).text
    assert "merely repeats a category" in text
    for unwanted in ("cluster without the column", findings.verdict.advice, "Variance explained"):
        assert unwanted not in text


def test_users_text_stays_text_in_the_report_the_workbook_and_the_snippet(tmp_path, monkeypatch):
    frame = simulate_blobs(40, 3, 2, 1, 9.0, 0).table.rename(columns={"x1": ODD_TEXT})
    result = (
        fit_frame(frame, n_clusters=2, n_init=3).with_names([ODD_TEXT, ""]).with_title(ODD_TEXT, ODD_TEXT)
    )
    page = Page(Findings(result))
    assert page.text.count(ODD_TEXT) > 4
    assert len(page.scripts) == 3
    assert not [tag for tag, attributes in page.tags if "src" in attributes]

    book = openpyxl.load_workbook(io.BytesIO(report_file(Findings(result), ".xlsx")))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value == ODD_TEXT]
    assert {cell.data_type for cell in cells} == {"s"}

    monkeypatch.chdir(tmp_path)
    frame.to_csv(result.data.name, index=False)
    assert executed(result)["result"].cluster_names[0] == ODD_TEXT


def test_the_workbook_holds_every_table_with_the_names():
    result = fit_sample("penguins").with_names(["Small", "Large", "Islanders"])
    groupings = (own_grouping(result), known_grouping(result, "species"))
    findings = Findings(result, check_trust(result, 20), explore(result.data, result.spec, 3, 2), groupings)
    content = io.BytesIO(report_file(findings, ".xlsx", with_rows=True))
    book, rows = openpyxl.load_workbook(content), pd.read_excel(content, "Rows", engine="openpyxl")
    titles = {"Segment table", "Rules", "Stability by cluster", "Grid of fits", "Agreement (ARI)"}
    assert titles | {summary.title for summary in all_tables(result)} < set(book.sheetnames)
    assert [cell.value for cell in book["Contents"]["A"] if cell.hyperlink] == book.sheetnames[1:]
    assert all(sheet.freeze_panes for sheet in book.worksheets[1:])
    assert dict(book["About"].values)["Verdict"].startswith(findings.verdict.level)
    assert len(rows) == 344
    assert rows["firmness"].dropna().to_numpy() == pytest.approx(findings.trust.stability.firmness)
    table = {row[0].value: row[1:] for row in book["Segment table"].iter_rows()}
    means = rows.groupby("cluster")["body_mass_g"].mean()
    assert [cell.value for cell in table["body_mass_g"][1:4]] == pytest.approx(means.tolist())
    assert {cell.number_format for cell in table["body_mass_g"][:4]} == {"#,##0"}
    assert len({cell.fill.fgColor.rgb for cell in table["body_mass_g"][:4]}) >= 3
    assert {cell.number_format for cell in table["Gentoo"][1:4]} == {'0%" ▲"', '0%" ▼"'}
    assert not any("Cluster 1" in row for sheet in book for row in sheet.values)


def test_the_snippet_repeats_the_reading_and_every_step_of_preparation(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = np.exp(simulate_blobs(50, 3, 3, 2, random_state=0).table / 3).assign(w=np.arange(50) % 4 + 1)
    frame.loc[3, "x2"] = -99
    with pd.ExcelWriter("my data.xlsx") as book:
        frame.head(9).to_excel(book, sheet_name="draft", index=False)
        frame.to_excel(book, sheet_name="final", index=False)
    table = read_file("my data.xlsx", ReadOptions(sheet="final"))
    roles = (*((name, Role.NUMERIC) for name in ("x1", "x2", "x3")), ("w", Role.WEIGHT))
    preparation = Preparation(roles, Missing.IMPUTE, ("-99",), log_columns=("x1",), excluded_rows=(0, 7))
    result = run(table, make_spec(table, preparation, "fkm", scale="robust", rotation="varimax", n_init=2))
    assert len(executed(result)["result"].labels) == 48


def test_the_snippet_reproduces_a_solution_that_a_proof_improved():
    result = prove(fit_sample("oecd_1999", "fkm", search="als", n_init=1), time_limit=60)
    assert result.improved_by_proof
    assert executed(result)["model"].loss_ == pytest.approx(4.030142)
