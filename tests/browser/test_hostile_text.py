"""Names and cells that look like Markdown, HTML, links or formulas stay text, on every page and chart."""

import csv
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

from clusterprism.analysis import make_spec, save_project
from clusterprism.api import run
from clusterprism.tables import Role, default_preparation, read_table, with_variables
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle

# Each holds a marker, zq and a letter. Wherever a marker shows, the whole text must. Addresses are relative,
# so that a picture which does load comes from the test's own server.
NUMERIC = ["![](/zqa)", "<img src=/zqb>", "**zqc**", "<a href=/zqd>x</a>", "=zqe+1"]
CATEGORICAL, KNOWN, ROW_NAME = "[zqf](/x)", "www.zqg.invalid", "@zqh"
LEVELS = ["<b>zqi</b>", "-$zqj$", ":red[zqk]"]
GROUPS = ["+`zql`", "%{x}zqm&amp;", "http://zqn.invalid"]
ROWS = ["<i>zqo</i>", "![](/zqp)", "=zqq()"]
CLUSTERS = ["<img src=/zqr>", "[zqs](/x)", "=zqt*_y_"]
STRAY, TITLE, UNSEEN, FILE = "![](/zqu)", "<img src=/zqv>", "![](/zqw)", "[zqx](y)"
ALL = [*NUMERIC, CATEGORICAL, KNOWN, ROW_NAME, *LEVELS, *GROUPS, *ROWS, *CLUSTERS, STRAY, TITLE, UNSEEN, FILE]
TYPED = {re.search("zq.", text).group(): "".join(text.split()) for text in ALL}

_LOOK = """() => {
    const texts = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode())
        if (!walker.currentNode.parentElement.closest('script, style')) texts.push(walker.currentNode.data);
    const live = [...document.querySelectorAll('a, img, image, iframe')].filter(element =>
        /zq[a-x]/.test(element.textContent + ['src', 'href', 'xlink:href'].map(name => {
            const address = element.getAttribute(name) ?? '';
            return address.startsWith('data:') || address.startsWith('#') ? '' : address;
        })));
    return [texts.join(''), live.map(element => element.outerHTML.slice(0, 200))];
}"""


def hostile_csv():
    random = np.random.default_rng(0)
    groups = np.arange(24) % 3
    values = (random.normal(size=(24, 5)) + 6 * np.eye(3)[groups] @ random.normal(size=(3, 5))).round(2)
    values[:, 4] = (2 * values[:, 3] + random.normal(0, 0.1, 24)).round(2)  # for the near-duplicate check
    frame = pd.DataFrame(values, columns=NUMERIC).astype(object)
    frame.iloc[23, 0], frame.iloc[0, 1] = STRAY, 60
    frame.insert(0, ROW_NAME, [*ROWS, *(f"row {row}" for row in range(3, 24))])
    frame[CATEGORICAL], frame[KNOWN] = np.array(LEVELS)[groups], np.array(GROUPS)[groups]
    return f"{TITLE}\n{frame.to_csv(index=False)}".encode()


def as_file(name, data):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": data}


class Inspector:
    """Looks at whatever the page shows, and gathers the faults."""

    def __init__(self, page):
        self.page, self.faults, self.seen = page, [], set()
        page.on("request", self._note)

    def _note(self, request):
        if request.url.startswith("http") and re.search("/zq[a-x]", request.url):
            self.faults.append(f"fetched {request.url}")

    def look(self, where):
        assert_no_exception(self.page)
        text, live = self.page.evaluate(_LOOK)
        text = "".join(text.split())
        # A report's own links to its clusters hold their names, as text.
        live = [element for element in live if not re.fullmatch(r'<a href="#cluster-\d+">[^<]*</a>', element)]
        self.faults += [f"{where}: live element {element}" for element in live]
        for found in re.finditer("zq[a-x]", text):
            head, tail = TYPED[found.group()].split(found.group())
            before = text[max(found.start() - len(head), 0) : found.start()]
            after = text[found.end() : found.end() + len(tail)]
            # Charts shorten long labels, and mark the cut.
            # A heading starts with a capital.
            heads = (head, head[:1].upper() + head[1:])
            if any(one.endswith(before.split("…")[-1]) for one in heads) and tail.startswith(
                after.split("…")[0]
            ):
                self.seen.add(found.group())
            else:
                self.faults.append(f"{where}: {TYPED[found.group()]} shows as {before}{found.group()}{after}")

    def look_at_charts(self, where):
        """Also with the tooltip of each chart's first mark showing."""
        self.look(where)
        for chart in self.page.locator(".js-plotly-plot:visible").all():
            marks = chart.locator(
                ".scatterlayer .point, .barlayer .point, .heatmaplayer image, .boxlayer .box"
            )
            if marks.count():
                chart.scroll_into_view_if_needed()
                if box := marks.first.bounding_box():
                    self.page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2, steps=2)
                    self.page.evaluate("new Promise(done => setTimeout(done, 80))")
                    self.look(f"{where}, hovering")

    def look_everywhere(self, where):
        tabs = self.page.get_by_role("tab")
        for position in range(max(tabs.count(), 1)):
            if position:
                tabs.nth(position).click()
                wait_idle(self.page)
            self.look_at_charts(f"{where}, tab {position + 1}")

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()
        wait_idle(self.page)

    def save(self, name):
        return download(self.page, self.page.get_by_role("button", name=name).first)


def assert_no_formula(csv_bytes=None, xlsx_bytes=None):
    if csv_bytes:
        cells = [cell for row in csv.reader(io.StringIO(csv_bytes.decode("utf-8-sig"))) for cell in row]
        assert {f"'{ROWS[2]}", f"'{ROW_NAME}", f"'{CLUSTERS[2]}"} <= set(cells)
        signed = [cell for cell in cells if cell.startswith(("=", "+", "-", "@"))]
        assert signed
        assert all(float(cell) < 0 for cell in signed)
    if xlsx_bytes:
        book = openpyxl.load_workbook(io.BytesIO(xlsx_bytes))
        cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
        assert {ROWS[2], NUMERIC[4], CLUSTERS[2]} <= {cell.value for cell in cells}
        assert not [cell.value for cell in cells if cell.data_type == "f"]
        # The list of contents leads to the workbook's own sheets, and no link may lead elsewhere.
        links = [cell for cell in cells if cell.hyperlink]
        assert all(cell.value in book.sheetnames and not cell.hyperlink.target for cell in links)
        assert any(cell.data_type == "n" and (cell.value or 0) < 0 for cell in cells)


@pytest.mark.parametrize("markup", ["a <b>zqc</b> b", '<a href="/zqd">x</a>', '<img src="/zqb">'])
def test_the_inspector_notices_text_that_was_interpreted(page, markup):
    inspector = Inspector(page)
    page.set_content(markup)
    inspector.look("a page that interprets")
    assert inspector.faults


def test_hostile_text_from_upload_to_report(server, page, tmp_path):
    inspector = Inspector(page)
    page.set_viewport_size({"width": 1400, "height": 2000})
    open_app(page, f"{server}/data")
    upload(page, as_file(f"{FILE}.xlsx", b"PK\x03\x04"))
    inspector.look("a refusal")
    upload(page, as_file(f"{FILE}.csv", hostile_csv()))
    page.get_by_text("Roles of the columns").click()
    page.get_by_role("combobox", name="Known groups").press_sequentially("zqg")
    page.get_by_role("option", name=KNOWN).click()
    wait_idle(page)
    inspector.look("Data")
    if page.get_by_role("button", name="Download as CSV").count():
        inspector.faults.append("Grids offer Streamlit's own download, which writes formulas as they are.")
    go_to(page, "Fit")
    inspector.look("Fit")
    inspector.press("Fit the model")

    go_to(page, "Describe")
    for number, name in enumerate(CLUSTERS, 1):
        page.get_by_role("textbox", name=f"Name of cluster {number}").fill(name)
        page.keyboard.press("Enter")
        wait_idle(page)
    inspector.look_everywhere("Describe")
    go_to(page, "Results")
    inspector.look_everywhere("Results")
    assert_no_formula(inspector.save("Download CSV"))
    for title, button in (
        ("Trust", "Check more thoroughly"),
        ("Compare", "Fit and compare"),
        ("Choose K and Q", "Get a recomm"),
    ):
        go_to(page, title)
        inspector.press(button)
        inspector.look_everywhere(title)
    go_to(page, "Home")
    inspector.look("Home")

    go_to(page, "Export")
    page.get_by_role("tab", name="For the analyst").click()
    page.get_by_text("Rows and their names").click()
    wait_idle(page)
    assert_no_formula(xlsx_bytes=inspector.save("Download workbook"))
    (tmp_path / "report.html").write_bytes(inspector.save("Download full report"))
    inspector.look_everywhere("Export")
    page.get_by_role("tab", name="For the database").click()
    wait_idle(page)
    assert_no_formula(xlsx_bytes=inspector.save("Excel"))
    if not page.get_by_test_id("stFileUploader").is_visible():
        page.get_by_text("Score new rows").click()
    wait_idle(page)
    upload(page, as_file(f"{FILE}.csv", hostile_csv().replace(LEVELS[0].encode(), UNSEEN.encode(), 1)))
    inspector.look_at_charts("scored rows")

    page.get_by_role("tab", name="For the analyst").click()
    inspector.press("Share by link")
    inspector.press("Make the link")
    open_app(page, page.get_by_test_id("stCode").inner_text().strip())
    inspector.look("the shared result")
    go_to(page, "Fit")
    page.get_by_role("spinbutton", name="Clusters (K)").fill("2")
    inspector.press("Fit the model")
    page.get_by_text("History of this table").click()
    page.locator(".st-key-fit-1").get_by_role("button", name="Compare").click()
    wait_idle(page)
    inspector.look("the history")

    page.goto((tmp_path / "report.html").as_uri())
    page.locator(".js-plotly-plot .main-svg").last.wait_for()
    inspector.look("the report")
    assert not inspector.faults, "\n".join(dict.fromkeys(inspector.faults))
    assert inspector.seen == set(TYPED)


@pytest.mark.slow
def test_hostile_text_in_the_charts_of_the_other_models(server, page):
    inspector = Inspector(page)
    table = read_table(hostile_csv(), f"{FILE}.csv")
    preparation = default_preparation(table).with_roles({KNOWN: Role.CATEGORICAL})
    open_app(page, f"{server}/data")
    for model, names in (
        ("mckm", [CATEGORICAL, KNOWN]),
        *((model, NUMERIC) for model in ("dkm", "dfa", "fpdc", "auto")),
    ):
        chosen = with_variables(table, preparation, names)
        result = run(table, make_spec(table, chosen, model, n_clusters=3, n_components=2, n_init=2))
        project = save_project(result.with_names(CLUSTERS) if result.model.has_partition else result)
        go_to(page, "Data")
        upload(page, as_file("saved.prism", project))
        go_to(page, "Results")
        inspector.look_everywhere(model)
    assert not inspector.faults, "\n".join(dict.fromkeys(inspector.faults))
    assert {"zqa", "zqi", "zqo", "zqr"} <= inspector.seen
