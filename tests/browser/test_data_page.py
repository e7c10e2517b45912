"""What only a browser shows of the Data page: the grid of roles, and an upload that is refused."""

import re
from contextlib import suppress

from playwright.sync_api import TimeoutError, expect

from clusterprism.paths import SAMPLE_DATA
from testing.browser import assert_no_exception, go_to, open_app, upload, wait_idle
from testing.surveys import ITEMS, qualtrics_rows
from tests.tables.test_survey_exports import text_of

ROW_HEIGHT, ROLE_COLUMN_X = 35, 220


def set_role(page, position, role):
    """The grid is a canvas, so its cells are reached by their place."""
    grid = page.get_by_test_id("stDataFrame").nth(1)
    grid.scroll_into_view_if_needed()
    expect(grid.locator(f"#glide-cell-1-{position}")).to_be_attached()
    box = grid.bounding_box()
    option = page.get_by_role("option", name=role, exact=True)
    for _ in range(30):  # one click selects the cell and the next opens it, once the canvas has caught up
        page.mouse.click(box["x"] + ROLE_COLUMN_X, box["y"] + ROW_HEIGHT * (position + 1.5))
        with suppress(TimeoutError):
            option.wait_for(timeout=1000)
            option.click(timeout=5000)
            break
    expect(grid.locator(f"#glide-cell-1-{position}")).to_have_text(role)
    wait_idle(page)


def test_roles_are_edited_in_the_grid_and_a_refused_file_changes_nothing(server, page):
    open_app(page, f"{server}/data")
    upload(page, SAMPLE_DATA / "penguins.csv")
    summary = page.get_by_text("rows used").first.locator("..")
    expect(summary).to_contain_text("4 numeric variables and 1 categorical")
    page.get_by_text("Roles of the columns").click()
    set_role(page, 6, "Ignored")
    set_role(page, 1, "Known groups")
    expect(summary).to_contain_text("342 of 344 rows used. Left out: 2 with no value")
    expect(page.get_by_role("combobox", name="Known groups")).to_have_value("island")

    go_to(page, "Fit")
    page.get_by_role("button", name="Fit the model").click()
    wait_idle(page)
    headline = page.get_by_test_id("stMetric").all_inner_texts()
    assert headline

    go_to(page, "Data")
    upload(page, {"name": "cut.xlsx", "mimeType": "application/zip", "buffer": b"PK\x03\x04 cut off"})
    expect(page.get_by_role("alert").filter(has_text="damaged or cut off")).to_be_visible()
    expect(summary).to_contain_text("342 of 344 rows used. Left out: 2 with no value")
    go_to(page, "Results")
    assert page.get_by_test_id("stMetric").all_inner_texts() == headline
    assert_no_exception(page)


def test_a_qualtrics_export_becomes_named_segments(server, page):
    open_app(page, f"{server}/data")
    upload(
        page, {"name": "shoppers.csv", "mimeType": "text/csv", "buffer": text_of(qualtrics_rows(90)).encode()}
    )
    summary = page.get_by_text("rows used").first.locator("..")
    expect(summary).to_contain_text("90 of 90 rows used. 6 ordered variables and 3 yes-or-no variables")
    page.get_by_role("button", name="Exclude 1 row").first.click()
    expect(summary).to_contain_text("89 of 90 rows used")

    page.get_by_role("button", name="Find the clusters").first.click()
    expect(page.locator(".segment-card").first).to_contain_text(re.compile("|".join(ITEMS)))
    wait_idle(page)
    go_to(page, "Describe")
    expect(page.get_by_text(re.compile("|".join(ITEMS))).filter(visible=True).first).to_be_visible()
    expect(page.get_by_test_id("stMain")).not_to_contain_text("Q1_1")
    name = page.get_by_role("textbox").first
    name.fill("Bargain hunters")
    name.press("Enter")
    wait_idle(page)
    go_to(page, "Results")
    expect(page.locator(".segment-card").first).to_contain_text("Bargain hunters")
    assert_no_exception(page)
