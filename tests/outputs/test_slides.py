import io
import itertools
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pptx import Presentation
from pptx.enum.dml import MSO_THEME_COLOR
from sklearn.datasets import make_circles

import clusterprism as cp
from clusterprism.analysis.verdict import check_trust
from clusterprism.errors import UserError
from clusterprism.models import MODELS
from clusterprism.outputs.charts.theme import CLUSTER_COLOURS
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.report import report_file
from clusterprism.tables import Role
from engine.diagnostics.verdict import ADVICE
from testing.questionnaire import questionnaire
from tests.office import branded_template
from tests.results import fit_frame, fit_model, fit_sample


def slides_of(result, **options):
    return Presentation(io.BytesIO(report_file(Findings(result), ".pptx", **options)))


def charts(slide):
    return [shape.chart for shape in slide.shapes if shape.has_chart]


def texts(deck):
    for shape in (shape for slide in deck.slides for shape in slide.shapes):
        if shape.has_text_frame:
            yield shape.text_frame.text
        elif shape.has_table:
            yield from (cell.text for cell in shape.table.iter_cells())


@pytest.mark.parametrize("model_id", [model.id for model in MODELS.values() if model.has_partition])
def test_every_model_with_clusters_has_slides_with_its_sizes(model_id):
    result = fit_model(model_id)
    (sizes,) = charts(slides_of(result, appendix=False).slides[1])
    assert sizes.plots[0].series[0].values == pytest.approx(result.partition.sizes / result.n_rows)


def test_a_model_without_clusters_is_refused():
    with pytest.raises(UserError, match="groups variables"):
        slides_of(fit_model("dpca"))


@pytest.mark.parametrize("template", [None, branded_template()], ids=["plain", "branded"])
def test_long_questions_and_eight_clusters_stay_on_the_slides_in_their_order_and_colours(template):
    names = [f"{letter} customers who take a long time to make up their minds" for letter in "ABCDEFGH"]
    result = cp.fit(questionnaire(300, 8), "kmeans", n_clusters=8, n_init=1).with_names(names)
    deck = slides_of(result.with_title("Words " * 19, "Many notes. " * 160), template=template)
    own = [slide for slide in deck.slides if slide.shapes.title.text in names]
    assert [slide.shapes.title.text for slide in own] == names
    colours = [f"#{charts(slide)[0].plots[0].series[0].format.fill.fore_color.rgb}" for slide in own]
    assert colours == list(CLUSTER_COLOURS[:8])
    for slide in deck.slides:
        boxes = np.array([(s.left, s.top, s.left + s.width, s.top + s.height) for s in slide.shapes])
        assert (boxes[:, 2:] <= (deck.slide_width, deck.slide_height)).all()
        # Bars lie on an empty column of their table on purpose.
        for one, other in itertools.combinations(boxes[[not s.has_chart for s in slide.shapes]], 2):
            assert (np.minimum(one[2:], other[2:]) - np.maximum(one[:2], other[:2])).min() < 100


def test_users_text_stays_text_on_slides_and_in_the_charts_data():
    names = ['=HYPERLINK("http://a.example")', "<a:t>&amp;</a:t>\x07", "http://a.example"]
    deck = slides_of(fit_sample("wine").with_names(names).with_title("{title}", "one\ntwo"))
    assert {names[0], names[1].replace("\x07", " "), "{title}"} < set(texts(deck))
    sheets = [
        openpyxl.load_workbook(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob))["Sheet1"]
        for slide in deck.slides
        for chart in charts(slide)
    ]
    assert not any(
        cell.data_type == "f" or cell.hyperlink for sheet in sheets for row in sheet for cell in row
    )
    assert sheets[0]["A2"].value == names[0]
    (chart,) = charts(deck.slides[5])
    second = chart.plots[0].series[1]
    (reference,) = second._element.xpath("c:yVal//c:f/text()")
    cells = sheets[-1][reference.split("!")[1]]
    assert [cell.value for (cell,) in cells] == pytest.approx(list(second.values))


@pytest.mark.parametrize("as_potx", [False, True])
def test_a_template_gives_its_size_layouts_colours_and_footer_but_not_its_slides(as_potx):
    content = report_file(Findings(fit_sample("wine")), ".pptx", template=branded_template(as_potx=as_potx))
    deck = Presentation(io.BytesIO(content))
    assert (deck.slide_width * 3, deck.slide_master.name) == (deck.slide_height * 4, "Brand")
    assert [slide.slide_layout.name for slide in deck.slides][:2] == ["Title Slide", "Title Only"]
    assert "Brand Ltd" in texts(deck)
    assert all(shape.text_frame.text for slide in deck.slides for shape in slide.placeholders)
    bars = charts(deck.slides[2])[0].plots[0].series[0]
    assert bars.format.fill.fore_color.theme_color is MSO_THEME_COLOR.ACCENT_1
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        assert len(set(archive.namelist())) == len(archive.namelist())
        assert not any(b"Last year" in archive.read(name) for name in archive.namelist())
        assert not any(b"typeface" in archive.read(name) for name in archive.namelist() if "/slides/" in name)


@pytest.mark.parametrize("content", [b"", b"words", branded_template()[:5000]])
def test_a_template_that_is_none_is_refused_with_a_remedy(content):
    with pytest.raises(UserError, match="save the template as"):
        slides_of(fit_sample("wine"), template=content)


def test_the_file_carries_no_old_date_and_no_stock_picture():
    with zipfile.ZipFile(io.BytesIO(report_file(Findings(fit_sample("wine")), ".pptx"))) as archive:
        assert not [name for name in archive.namelist() if "thumbnail" in name]
        assert b"2013-" not in archive.read("docProps/core.xml")
        assert not any(b"1/27/13" in archive.read(name) for name in archive.namelist())


def test_a_middle_segment_has_a_persona_and_the_client_gets_no_advice():
    level = np.random.default_rng(0).uniform(size=(400, 1))
    frame = pd.DataFrame(level + np.random.default_rng(1).normal(0, 0.05, (400, 4)), columns=list("abcd"))
    result = cp.fit(frame, "kmeans", n_clusters=3, n_init=2)
    deck = Presentation(io.BytesIO(report_file(Findings(result, check_trust(result)), ".pptx")))
    (middle,) = [slide for slide in deck.slides if slide.shapes.title.text.startswith("Mid-range")]
    assert len(charts(middle)[0].plots[0].series[0].values) == 4
    words = " ".join(texts(deck))
    assert "no natural groups were found" in words
    assert not any(advice in words for advice in ADVICE.values())
    assert "…" not in words


def test_the_deck_says_whether_groups_were_found_or_segments_were_made():
    generator = np.random.default_rng(0)
    cloud = generator.normal(size=(300, 1)) + generator.normal(0, 0.4, (300, 4))
    groups = 8 * np.eye(4)[np.arange(300) % 3] + generator.normal(size=(300, 4))
    said = {}
    for name, values in {"cloud": cloud, "groups": groups}.items():
        result = cp.fit(pd.DataFrame(values, columns=list("abcd")))
        deck = report_file(Findings(result, check_trust(result)), ".pptx", appendix=False)
        said[name] = " ".join(texts(Presentation(io.BytesIO(deck))))
    assert [
        ("segments were made" in each, "Natural groups were found" in each) for each in said.values()
    ] == [
        (True, False),
        (False, True),
    ]


def test_two_rings_get_their_numbers_on_the_rings_and_a_table_that_tells_them_apart():
    points, _ = make_circles(400, noise=0.03, factor=0.45, random_state=0)
    deck = slides_of(cp.fit(pd.DataFrame(points, columns=["east", "north"])), appendix=False)
    (chart,) = next(charts(slide) for slide in deck.slides if slide.shapes.title.text.startswith("Map"))
    numbers = [each._element.xpath(".//c:numCache//c:v/text()") for each in list(chart.plots[0].series)[2:]]
    inner, outer = sorted(np.linalg.norm(np.array(numbers, float), axis=1))
    assert inner / outer == pytest.approx(0.45, abs=0.1)
    assert "East: distance from the average" in texts(deck)


def test_a_variables_categories_stay_on_one_slide():
    generator, labels = np.random.default_rng(0), np.arange(600) % 2
    frame = pd.DataFrame(generator.normal(5 * labels[:, None], size=(600, 2)), columns=["x", "y"])
    for name in "pqrstu":
        frame[name] = [f"{name}{code}" for code in generator.integers(0, 5, 600) + 2 * labels]
    result = fit_frame(frame, roles=dict.fromkeys("pqrstu", Role.DESCRIPTIVE), n_clusters=2, n_init=1)
    tables = [slide for slide in slides_of(result).slides if "background" in slide.shapes.title.text]
    firsts = [row.cells[0].text for slide in tables for row in slide.shapes[-2].table.rows]
    assert len(tables) > 1
    assert [text for text in firsts if text.isalpha() and len(text) == 1] == list("PQRSTU")
