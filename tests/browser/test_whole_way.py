"""From an uploaded table to a report, as one analyst and then a colleague would go."""

import io
import re
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from playwright.sync_api import expect

from clusterprism.paths import SAMPLE_DATA
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle

NAME = "Big <b>birds</b>"


def button(page, name):
    return page.get_by_role("button", name=name)


def click(page, name, role="button"):
    page.get_by_role(role, name=name).click()
    wait_idle(page)
    assert_no_exception(page)


def expect_charts(page, count):
    expect(page.locator(".js-plotly-plot").filter(has=page.locator(".trace, .hm"))).to_have_count(count)


def as_upload(name, data):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": data}


def analyse(page, server):
    """Returns the saved project and the clustered table."""
    open_app(page, f"{server}/data")
    upload(page, SAMPLE_DATA / "penguins.csv")

    go_to(page, "Choose K and Q")
    click(page, "Get a recommendation")
    expect_charts(page, 5)
    n_clusters = int(re.search(r"Recommended: (\d+)", page.locator(".st-key-recommendation").inner_text())[1])
    click(page, "Fit with this choice")
    expect(page.get_by_text(f"Clusters (K): {n_clusters}")).to_be_visible()

    go_to(page, "Trust")
    expect(page.locator(".st-key-verdict")).to_contain_text("Verdict: Reliable clusters")
    expect_charts(page, 5)

    go_to(page, "Describe")
    page.get_by_label("Name of cluster 2").fill(NAME)
    page.keyboard.press("Enter")
    expect(page.get_by_role("columnheader", name=NAME)).to_be_visible()
    click(page, "Each cluster", "tab")
    expect_charts(page, n_clusters)

    go_to(page, "Compare")
    expect_charts(page, 4)
    expect(page.locator(".legendtext").get_by_text(NAME)).to_be_visible()

    go_to(page, "Export")
    click(page, "For the database", "tab")
    clustered = pd.read_csv(io.BytesIO(download(page, button(page, "Download CSV"))))
    assert clustered["cluster"].nunique() == n_clusters
    click(page, "For the analyst", "tab")
    return download(page, button(page, "Save project")), clustered


@pytest.mark.slow
def test_the_whole_way_on_penguins(server, new_page, tmp_path):
    project, clustered = analyse(new_page(), server)

    page = new_page(color_scheme="dark")
    open_app(page, server)
    upload(page, as_upload("penguins.prism", project))
    expect(page.locator(".legendtext").get_by_text(NAME).first).to_be_visible()

    go_to(page, "Export")
    click(page, "For the database", "tab")
    page.get_by_text("Score new rows").click()
    wait_idle(page)
    known = clustered.dropna().iloc[::-7]
    new_rows = known[pd.read_csv(SAMPLE_DATA / "penguins.csv").columns[:0:-1]]
    upload(page, as_upload("new.csv", new_rows.to_csv(index=False, sep=";", decimal=",").encode()))
    scored = pd.read_csv(io.BytesIO(download(page, button(page, "Download scored rows"))))
    assert scored["cluster_name"].tolist() == known["cluster_name"].tolist()
    assert NAME in scored["cluster_name"].tolist()

    click(page, "For the analyst", "tab")
    page.get_by_text("Pictures", exact=True).click()
    expect_charts(page, 1)
    assert download(page, button(page, "Save picture")).startswith(b"\x89PNG")

    report = tmp_path / "report.html"
    report.write_bytes(download(page, button(page, "Download full report")))
    workbook = openpyxl.load_workbook(io.BytesIO(download(page, button(page, "Download workbook"))))
    assert "Stability by cluster" in workbook.sheetnames

    reader, errors = new_page(offline=True), []
    reader.on("pageerror", errors.append)
    reader.on("console", lambda message: message.type == "error" and errors.append(message.text))
    reader.goto(report.as_uri())
    reader.wait_for_selector("body[data-drawn]")
    expect(reader.locator("#verdict")).to_contain_text("Natural groups were found")
    expect_charts(reader, reader.locator("figure").count())
    biplot = reader.locator("figure", has=reader.locator("#chart-biplot")).locator(".save")
    assert NAME in ElementTree.fromstring(download(reader, button(biplot, "SVG"))).itertext()
    assert download(reader, button(biplot, "PNG")).startswith(b"\x89PNG")
    assert errors == []
