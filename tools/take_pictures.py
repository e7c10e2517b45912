"""Follow the tutorial in Chromium and save its pictures under docs/: `make pictures`."""

from pathlib import Path
from typing import Any

from playwright.sync_api import Page

from testing.browser import assert_no_exception, chromium, go_to, open_app, upload, wait_idle
from testing.servers import running_server, wait_until

ROOT = Path(__file__).resolve().parent.parent
WIDTH, MARGIN = 1280, 12


def take_picture(page: Page, name: str, height: int, from_tabs: bool = False) -> None:
    page.set_viewport_size({"width": WIDTH, "height": height})
    page.mouse.move(0, 0)
    wait_idle(page)
    assert_no_exception(page)
    clip: Any = None
    if from_tabs and (tabs := page.get_by_role("tablist").first.bounding_box()):
        left, top = tabs["x"] - MARGIN, tabs["y"] - MARGIN
        clip = {"x": left, "y": top, "width": WIDTH - left, "height": height - top}
    page.screenshot(path=ROOT / "docs" / f"{name}.png", clip=clip)


def follow_the_tutorial(page: Page, url: str) -> None:
    open_app(page, f"{url}/data")
    upload(page, ROOT / "sample_data" / "wine.csv")
    take_picture(page, "tutorial/data", 772)
    page.get_by_role("button", name="Find the clusters").first.click()
    page.locator(".js-plotly-plot").first.wait_for(timeout=300_000)
    take_picture(page, "screenshot", 1090)
    for title, name, height in (("Other solutions", "solutions", 958), ("Evidence", "evidence", 1085)):
        page.get_by_role("tab", name=title).click()
        take_picture(page, f"tutorial/{name}", height, from_tabs=True)
    for title, height in (("Describe", 915), ("Export", 530)):
        go_to(page, title)
        take_picture(page, f"tutorial/{title.lower()}", height)


if __name__ == "__main__":
    with running_server() as server, chromium() as browser:
        wait_until(lambda: "Ready to fit" in server.log(), "the kernels are compiled", seconds=600)
        follow_the_tutorial(browser.new_page(viewport={"width": WIDTH, "height": 800}), server.url)
