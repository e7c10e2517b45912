"""From a raw purchase log to named segments, and on to the next quarter, with no spreadsheet in between."""

import io

import pandas as pd
import pytest
from playwright.sync_api import expect
from sklearn.metrics import adjusted_rand_score

from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from testing.logs import as_german_csv, customer_file, next_quarter, purchase_log


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()
    wait_idle(page)
    assert_no_exception(page)


def unfold(page, label):
    page.get_by_text(label).click()
    wait_idle(page)


def give(page, label, name, data):
    uploader = page.get_by_test_id("stFileUploader").filter(has_text=label)
    with page.expect_response(lambda response: "/upload_file/" in response.url):
        uploader.locator("input").set_input_files({"name": name, "mimeType": "text/csv", "buffer": data})
    wait_idle(page)
    assert_no_exception(page)


def rows_of(page, button):
    data = download(page, page.get_by_role("button", name=button))
    return pd.read_csv(io.BytesIO(data), dtype={"customer_id": str}).set_index("customer_id")


@pytest.mark.slow
def test_a_log_becomes_segments_and_the_next_quarter_is_compared(server, new_page, tmp_path):
    log, types = purchase_log(n_customers=240)
    (tmp_path / "Umsätze 2024.csv").write_bytes(as_german_csv(log))
    page = new_page()
    open_app(page, f"{server}/data")
    upload(page, tmp_path / "Umsätze 2024.csv")
    card = page.locator(".st-key-what_is_a_row")
    expect(card).to_contain_text('hold only 240 different values of "customer_id"')
    press(page, "Make one row per")
    expect(card).to_contain_text("240 rows")
    unfold(page, "Change how the rows are made")
    give(page, "Join a second file", "customers.csv", customer_file(types).to_csv(index=False).encode())
    expect(card).to_contain_text(f"{len(log):,} of {len(log):,} rows matched")
    press(page, "Find the clusters")
    expect(page.get_by_text("Not seen lately").first).to_be_visible()

    go_to(page, "Export")
    press(page, "For the database", "tab")
    rows = rows_of(page, "Download CSV")
    assert adjusted_rand_score(types, rows.loc[types.index, "cluster"]) >= 0.9
    assert rows["region"].tolist() == customer_file(types)["region"].tolist()
    press(page, "For the analyst", "tab")
    (tmp_path / "shop.prism").write_bytes(download(page, page.get_by_role("button", name="Save project")))

    page = new_page()
    open_app(page, server)
    upload(page, tmp_path / "shop.prism")
    go_to(page, "Export")
    press(page, "For the database", "tab")
    unfold(page, "Score new rows")
    give(page, "A table of new rows", "Q1.csv", as_german_csv(next_quarter(n_customers=240)))
    expect(page.get_by_text("Give the earlier log with it")).to_be_visible()
    unfold(page, "Add earlier logs")
    give(page, "Earlier logs", "2024.csv", as_german_csv(log))
    expect(page.get_by_text("Give the earlier log with it")).to_have_count(0)
    expect(page.get_by_text("are in both waves")).to_be_visible()
    scored = rows_of(page, "Download scored rows")
    assert adjusted_rand_score(types, scored.loc[types.index, "cluster"]) >= 0.9
