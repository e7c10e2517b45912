"""From a saved survey to merged, named segments, and the files that pass them on."""

import io

import openpyxl
from playwright.sync_api import expect
from pptx import Presentation
from pptx.util import Inches

import clusterprism as cp
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from testing.questionnaire import questionnaire
from tests.office import branded_template

LETTER_PAGE_HEIGHT = 950


def press(page, name, role="button"):
    page.get_by_role(role, name=name).click()
    wait_idle(page)


def test_a_survey_is_named_titled_and_exported(server, page, tmp_path):
    result = cp.fit(questionnaire(300, 8), "kmeans", n_clusters=8, n_init=1, missing="impute")
    result.save(tmp_path / "survey.prism")
    open_app(page, server)
    upload(page, tmp_path / "survey.prism")
    go_to(page, "Describe")
    press(page, "Use the suggested names")
    press(page, "Reorder or merge")
    page.get_by_role("button", name="Move", exact=True).click()
    *others, moved = result.suggest_names()
    expect(page.locator(".segment-table .key > span").first).to_contain_text(moved)
    page.keyboard.press("Escape")

    go_to(page, "Export")
    press(page, "Edit title and notes")
    page.get_by_role("textbox", name="Title").fill("Eight kinds of shopper")
    page.get_by_role("dialog").get_by_role("button", name="Save").click()
    expect(page.get_by_text("Title: Eight kinds of shopper")).to_be_visible()
    wait_idle(page)
    page.get_by_text("Use your own PowerPoint template").click()
    (tmp_path / "brand.potx").write_bytes(branded_template(as_potx=True))
    upload(page, tmp_path / "brand.potx")
    expect(page.get_by_text("The slides use brand.potx")).to_be_visible()
    wait_idle(page)
    slides = Presentation(io.BytesIO(download(page, page.get_by_role("button", name="Download slides"))))
    titles = [slide.shapes.title.text for slide in slides.slides]
    assert titles[0] == "Eight kinds of shopper"
    assert titles[titles.index(moved) :][:8] == [moved, *others]
    assert (slides.slide_width, slides.slide_master.name) == (Inches(10), "Brand")
    (tmp_path / "report.html").write_bytes(download(page, page.get_by_role("button", name="Download report")))
    press(page, "For the database", "tab")
    page.get_by_text("Typing tool, as a workbook or SQL").click()
    wait_idle(page)
    tool = download(page, page.get_by_role("button", name="Download typing tool"))
    assert openpyxl.load_workbook(io.BytesIO(tool), read_only=True)["Points"]["D1"].value == moved
    assert_no_exception(page)

    page.goto((tmp_path / "report.html").as_uri())
    page.wait_for_selector("body[data-drawn]")
    page.emulate_media(media="print")
    heights = page.locator("[id^=cluster-]").evaluate_all("all => all.map(part => part.offsetHeight)")
    assert len(heights) == 8
    assert max(heights) <= LETTER_PAGE_HEIGHT
    assert page.locator("#segment-table").evaluate("table => table.scrollWidth <= table.clientWidth")

    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.locator(".segment-table").evaluate("table => table.scrollWidth <= table.clientWidth")
