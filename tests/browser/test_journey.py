"""The main road in Chromium: upload, fit, see every chart, download."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from clusterprism.analysis import save_project
from clusterprism.paths import SAMPLE_DATA
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from tests.results import fit_charts, fit_model, fit_sample

MARKS = ".scatterlayer .point, .scatterlayer .js-line, .barlayer .point, .boxlayer .box, .heatmaplayer image"


def press(page, name):
    page.get_by_role("button", name=name).click()
    wait_idle(page)


def figure(page, chart_id):
    return page.locator(f'[class*="st-key-{chart_id}"] .js-plotly-plot').first


def assert_charts_are_drawn(page, charts):
    for chart in charts:
        page.get_by_role("tab", name=str(chart.section), exact=True).click()
        expect(figure(page, chart.id).locator(MARKS).first).to_be_attached()
        assert_no_exception(page)


def test_upload_fit_see_every_chart_and_download(server, page):
    expected = fit_sample("oecd_1999", n_clusters=4, n_components=3)
    open_app(page, server)
    press(page, "Use my own table")
    upload(page, SAMPLE_DATA / "oecd_1999.csv")
    go_to(page, "Fit")
    for label, value in (("Clusters (K)", "4"), ("Dimensions (Q)", "3")):
        page.get_by_role("spinbutton", name=label).fill(value)
    press(page, "Fit the model")

    explained = page.get_by_test_id("stMetric").filter(has_text="Variance explained")
    expect(explained).to_contain_text(f"{expected.estimator.explained_share_:.1%}")
    expect(figure(page, "biplot")).to_contain_text("Mexico")
    # A list that is open closes when the page scrolls.
    figure(page, "biplot").evaluate("plot => plot.scrollIntoView({block: 'center'})")
    wait_idle(page)
    page.get_by_role("combobox", name="Up").click()
    page.get_by_role("option", name="Dimension 3").click()
    expect(figure(page, "biplot")).to_contain_text("Dimension 3")
    assert_charts_are_drawn(page, fit_charts(expected))

    go_to(page, "Data")
    go_to(page, "Results")
    table = pd.read_csv(io.BytesIO(download(page, page.get_by_role("button", name="Download CSV"))))
    pd.testing.assert_frame_equal(table.iloc[:, :7], pd.read_csv(SAMPLE_DATA / "oecd_1999.csv"))
    assert table["cluster"].tolist() == (expected.labels + 1).tolist()
    assert list(table)[8:] == ["dimension_1", "dimension_2", "dimension_3"]


def test_the_example_in_the_dark_and_selecting_rows_in_its_map(server, new_page):
    page = new_page(color_scheme="dark")
    open_app(page, server)
    press(page, "See a finished example")
    plot = figure(page, "biplot")
    expect(plot.locator(".xtitle")).to_be_visible()
    assert plot.locator(".xtitle").evaluate("title => +getComputedStyle(title).fill.match(/\\d+/)[0]") > 128

    wait_idle(page)
    plot.evaluate("plot => plot.scrollIntoView({block: 'center'})")
    area = plot.locator(".nsewdrag").bounding_box()
    # The drag ends in a wide gap, so that no row is within a pixel of its edge.
    across = np.sort(fit_sample("wine", "auto").scores[:, 0])
    n_left = 31 + int(np.diff(across[30:-30]).argmax())
    edge = plot.evaluate(f"plot => plot._fullLayout.xaxis.l2p({across[n_left - 1 : n_left + 1].mean()})")
    page.mouse.move(area["x"] + 2, area["y"] + 2)
    page.mouse.down()
    page.mouse.move(area["x"] + edge, area["y"] + area["height"] - 2, steps=5)
    page.mouse.up()
    expect(page.get_by_text(f"{n_left} rows selected")).to_be_visible()
    listing = page.get_by_role("region", name="The selected rows")
    listing.scroll_into_view_if_needed()
    expect(listing.locator("table")).to_have_attribute("aria-rowcount", str(n_left + 1))


def test_one_button_gives_cards_a_verdict_and_solutions_to_switch_between(server, page):
    wine = pd.read_csv(SAMPLE_DATA / "wine.csv").assign(twin=lambda frame: 2 * frame["proline"])
    open_app(page, f"{server}/data")
    upload(page, {"name": "wine.csv", "mimeType": "text/csv", "buffer": wine.to_csv(index=False).encode()})
    page.get_by_role("button", name="Find the clusters").first.click()
    cards, verdict, plot = (
        page.locator(".segment-card"),
        page.locator(".st-key-verdict"),
        figure(page, "biplot"),
    )
    expect(verdict).to_contain_text("Real groups were found")
    wait_idle(page)
    expect(cards).to_have_count(3)
    assert cards.first.bounding_box()["y"] < verdict.bounding_box()["y"] < plot.bounding_box()["y"]
    expect(page.get_by_text("The model is")).to_be_hidden()
    plot.hover()
    toolbar = plot.locator(".modebar").bounding_box()
    assert toolbar["y"] + toolbar["height"] <= plot.locator(".legend").bounding_box()["y"]

    page.get_by_role("tab", name="Other solutions").click()
    expect(figure(page, "splits").locator(MARKS).first).to_be_attached()
    page.locator('[class*="st-key-solution_"]', has_text="4 segments").get_by_role("button").click()
    expect(page.get_by_text("4 segments made from")).to_be_visible()
    wait_idle(page)
    expect(cards).to_have_count(4)
    page.get_by_role("tab", name="Other solutions").click()
    page.locator('[class*="st-key-solution_"]', has_text="Recommended").get_by_role("button").click()
    expect(cards).to_have_count(3)
    wait_idle(page)

    press(page, "Put it back")
    expect(page.get_by_text("You put back")).to_be_visible()
    assert_no_exception(page)


@pytest.mark.slow
def test_saved_projects_open_from_home_with_the_charts_of_their_models(server, page):
    seen = {chart.id for chart in fit_charts(fit_sample("iris"))}
    open_app(page, server)
    for model_id in ("mckm", "dkm", "fpdc"):
        result = fit_model(model_id).with_names(["Ants", "<b>Bees</b>", "Crabs"])
        go_to(page, "Home")
        upload(page, {"name": "saved.prism", "mimeType": "application/zip", "buffer": save_project(result)})
        expect(figure(page, "biplot").locator(".legend")).to_contain_text("<b>Bees</b>")
        assert_charts_are_drawn(page, [chart for chart in fit_charts(result) if chart.id not in seen])
