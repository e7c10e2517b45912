"""A researcher reproduces a textbook's latent class table in Chromium."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect

from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from tests.browser.test_journey import figure, press


def cells(page, title):
    """A table as a screen reader gets it."""
    region = page.get_by_role("region", name=title, exact=True)
    region.scroll_into_view_if_needed()
    expect(region.locator("tbody td").first).to_be_attached()
    rows = [row.locator("td").all_text_contents() for row in region.locator("tbody tr").all()]
    return pd.DataFrame(rows, columns=region.locator("th").all_text_contents())


def numbers(column):
    return pd.to_numeric(column.str.replace(",", "")).tolist()


@pytest.mark.slow
def test_the_seven_pathologists(shared, server, page):
    open_app(page, f"{server}/data")
    upload(page, shared / "latent" / "carcinoma.csv")
    go_to(page, "Fit")
    page.get_by_text("Latent class analysis", exact=True).click()
    wait_idle(page)
    page.get_by_role("spinbutton", name="Clusters (K)").fill("2")
    press(page, "Fit the model")

    expect(page.get_by_text("BIC is lowest with 3 classes")).to_be_visible()
    page.get_by_role("radiogroup", name="Classes on show").get_by_text("3").click()
    expect(page.get_by_test_id("stMetric").filter(has_text="Log-likelihood")).to_contain_text("-293.70")
    wait_idle(page)
    page.get_by_role("spinbutton", name="Most classes").fill("4")
    press(page, "Run the bootstrap test")
    expect(page.get_by_text("bootstrap likelihood-ratio test, 99 samples")).to_be_visible()

    fits = cells(page, "Model fit")
    assert numbers(fits["Log-likelihood"]) == pytest.approx(
        [-524.465, -317.257, -293.705, -289.286], abs=0.01
    )
    assert numbers(fits["df"]) == [120, 112, 104, 96]
    assert [p < 0.05 for p in numbers(fits["Bootstrap p"][1:])] == [True, True, False]
    shares = cells(page, "Item probabilities").iloc[0].filter(like="Cluster")
    assert numbers(shares) == pytest.approx([0.445, 0.374, 0.182], abs=1e-3)
    profiles = figure(page, "class_profiles")
    expect(profiles.locator(".scatterlayer .point")).to_have_count(21)
    expect(profiles.locator(".legend")).to_contain_text("Cluster 3 (18%)")

    go_to(page, "Export")
    page.get_by_role("tab", name="For the analyst").click()
    workbook = download(page, page.get_by_role("button", name="Download workbook"))
    sheets = pd.read_excel(io.BytesIO(workbook), None, header=None)
    assert "Bootstrap p" in sheets["Model fit"].to_numpy()
    assert_no_exception(page)
