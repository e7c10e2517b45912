"""The controls and words that a newcomer meets on the way from upload to export, counted in Chromium.

Each page is counted whole, with its menu, as it first opens: folds closed, and on its first tab. Text in
charts and in grids of data is left out. Give --checkout to count another commit's dashboard.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.tables import ROOT, print_table
from testing.browser import assert_no_exception, chromium, go_to, open_app, upload, wait_idle
from testing.servers import running_server

_COUNT = """() => {
    const parts = [...document.querySelectorAll('[data-testid="stMain"], [data-testid="stSidebarNav"]')];
    const skipped = '.js-plotly-plot, [data-testid="stDataFrame"], [data-testid="stElementToolbar"], ' +
        '[data-testid="stIconMaterial"], [translate="no"], style, script';
    const isShown = (element) => element.checkVisibility() && !element.closest(skipped) &&
        !element.closest('details:not([open]) > :not(summary)');
    const widgets = ['Selectbox', 'MultiSelect', 'TextInput', 'TextArea', 'NumberInput', 'Checkbox', 'Radio',
        'Slider', 'FileUploader', 'ButtonGroup', 'Button', 'DownloadButton', 'Popover', 'PageLink',
        'SidebarNavLink', 'FormSubmitButton'].map((kind) => `[data-testid="st${kind}"]`);
    let controls = 0, words = 0;
    for (const part of parts) {
        const found = part.querySelectorAll([...widgets, '[role="tab"]', 'summary'].join());
        controls += [...found].filter(isShown).length;
        const walker = document.createTreeWalker(part, NodeFilter.SHOW_TEXT);
        while (walker.nextNode())
            if (isShown(walker.currentNode.parentElement))
                words += (walker.currentNode.data.match(/\\S*\\p{L}\\S*/gu) ?? []).length;
    }
    return [controls, words];
}"""


def the_way(page: Page, url: str, table: Path) -> Iterator[str]:
    """Stop on each page, and give its name."""
    open_app(page, f"{url}/data")
    upload(page, table)
    yield "Data"
    page.get_by_role("button", name="Find the clusters").first.click()
    page.locator(".js-plotly-plot").first.wait_for(timeout=600_000)
    wait_idle(page, 600_000)
    yield "Results"
    go_to(page, "Export")
    yield "Export"


def _row(page: Page, url: str, table: Path) -> list[object]:
    counts = []
    for _ in the_way(page, url, table):
        assert_no_exception(page)
        counts.append(page.evaluate(_COUNT))
    controls, words = zip(*counts, strict=True)
    return [table.stem, *(f"{' + '.join(map(str, each))} = {sum(each)}" for each in (controls, words))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", type=Path, metavar="TABLE")
    parser.add_argument("--checkout", type=Path, default=ROOT)
    chosen = parser.parse_args()
    with (
        running_server({"PYTHONPATH": str(chosen.checkout)}, cwd=chosen.checkout) as server,
        chromium() as browser,
    ):
        rows = (_row(browser.new_page(), server.url, table) for table in chosen.tables)
        print_table("Data + Results + Export", ["Table", "Controls", "Words"], rows)
