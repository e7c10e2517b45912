"""Files are built by jobs, so the limits on jobs hold for them, and a refusal is shown."""

import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle


def test_a_refusal_stays_on_the_page_and_a_file_arrives_once(start_server, page):
    # The fit is expected to take 50 MB, and the workbook more than twice that.
    server = start_server({"CLUSTERPRISM_JOBS_MB": "100"})
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(6000, 2)).round(2), columns=["x", "y"])
    frame = frame.join(pd.DataFrame(1, frame.index, [f"same_{place}" for place in range(90)]))
    frame.loc[0, "essay"] = "word " * 7000
    arrived = []
    page.on("download", lambda file: arrived.append(file.suggested_filename))
    open_app(page, f"{server.url}/data")
    upload(page, {"name": "*t*.csv", "mimeType": "text/csv", "buffer": frame.to_csv(index=False).encode()})
    go_to(page, "Fit")
    page.get_by_role("button", name="Fit the model").click()
    page.get_by_role("button", name="Download CSV").wait_for(timeout=180_000)
    go_to(page, "Export")
    page.get_by_role("tab", name="database").click()
    wait_idle(page)

    for label, reason in (
        ("Excel", "the server has 100 MB"),
        ("SPSS", '"essay" has a cell longer than SPSS'),
    ):
        page.get_by_role("button", name=label).click()
        expect(page.get_by_text(reason)).to_be_visible()
        wait_idle(page)
    expect(page.get_by_text("*t*_clusters.sav could not be made")).to_be_visible()
    page.get_by_role("button", name="Close", exact=True).first.click()
    expect(page.get_by_text("could not be made")).to_have_count(1)

    page.get_by_role("button", name="Close", exact=True).click()
    go_to(page, "Results")
    button = page.get_by_role("button", name="Download CSV")
    button.scroll_into_view_if_needed()
    place = button.bounding_box()["y"]
    rows = pd.read_csv(io.BytesIO(download(page, button)))
    assert len(rows["cluster"].dropna()) == len(frame)
    assert button.bounding_box()["y"] == pytest.approx(place, abs=5)
    go_to(page, "Data")
    assert len(arrived) == 1
    assert arrived[0].endswith("_clusters.csv")
    assert_no_exception(page)
