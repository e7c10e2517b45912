"""Driving the dashboard in Chromium."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin

from playwright.sync_api import expect, sync_playwright

TIMEOUT_MS = 60_000
_UNLISTED = {"Choose K and Q": "choose", "Trust": "trust", "Compare": "compare"}
# No name resolves, so a page that does ask for another host is noticed without the request leaving.
_QUIET = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-quic", "--disable-sync"]
# Only WebGL goes through the emulated GPU; drawing whole pages on it takes several times as long.
_SOFTWARE_WEBGL = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",
    "--disable-gpu-rasterization",
]

# The page has been drawn, and for a moment nothing has been running, stale, loading or waiting on a job.
_IDLE = """([quietMs, jobs]) => {
    const busy = [
        '[data-stale="true"]', '[data-testid="stSkeleton"]', '[data-testid="stAppSkeleton"]',
        '[data-testid="stSpinner"]', '[data-testid="stFileChipIconSpinner"]',
        ...(jobs ? ['[class*="st-key-job-"]'] : []),
    ];
    const drawn = document.querySelector('[data-testid="stMain"] [data-testid="stElementContainer"]');
    const stopped = document.querySelector('[data-testid="stApp"][data-test-script-state="notRunning"]');
    if (!drawn || !stopped || document.querySelector(busy.join())) window.idleSince = null;
    else window.idleSince ??= performance.now();
    const done = window.idleSince && performance.now() - window.idleSince >= quietMs;
    if (done) window.idleSince = null;
    return done;
}"""


class NoBrowser(Exception):
    pass


@contextmanager
def chromium():
    """Chromium from CLUSTERPRISM_BROWSER, from the PATH, or as installed by Playwright."""
    names = ("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        path = (
            os.environ.get("CLUSTERPRISM_BROWSER")
            or next(filter(None, map(shutil.which, names)), None)
            or playwright.chromium.executable_path
        )
        if not Path(path).exists():
            raise NoBrowser(
                "No Chromium found. Install it, run `.venv/bin/playwright install chromium`, "
                "or set CLUSTERPRISM_BROWSER to its path."
            )
        expect.set_options(timeout=TIMEOUT_MS)
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET + _SOFTWARE_WEBGL)
        try:
            yield browser
        finally:
            browser.close()


def wait_idle(page, timeout=2 * TIMEOUT_MS, *, jobs=True):
    """Wait until the page has stopped changing, and its jobs have ended unless `jobs` is false."""
    page.wait_for_function(_IDLE, arg=[350 if jobs else 100, jobs], polling=25, timeout=timeout)


def open_app(page, url):
    page.goto(url)
    wait_idle(page)


def go_to(page, title, *, jobs=True):
    """Follow the navigation to a page, which keeps the session. One that the menu hides opens by address."""
    if title in _UNLISTED:
        page.goto(urljoin(page.url, _UNLISTED[title]))
        wait_idle(page, jobs=jobs)
        return
    home = page.locator(".st-key-lesson_bar").get_by_role("link", name="Home")
    if home.count():  # the classroom hides the menu
        home.click()
        wait_idle(page)
    links = page.locator('[data-testid="stSidebarNavLink"], [data-testid="stTopNavLink"]')
    links.filter(has=page.get_by_text(re.compile(f"^{re.escape(title)}"))).first.click()
    wait_idle(page, jobs=jobs)


def upload(page, file, position=0):
    """Give a path, or Playwright's {"name", "mimeType", "buffer"}, to one of the page's uploaders."""
    with page.expect_response(lambda response: "/upload_file/" in response.url):
        page.locator('input[type="file"]').nth(position).set_input_files(file)
    wait_idle(page)


def download(page, button):
    """Click, and return the bytes of the file that arrives."""
    with page.expect_download() as arrival:
        button.click()
    expect(page.locator('[class*="st-key-ready-"]')).to_have_count(0)
    return Path(arrival.value.path()).read_bytes()


def assert_no_exception(page):
    assert page.get_by_test_id("stException").all_inner_texts() == []
