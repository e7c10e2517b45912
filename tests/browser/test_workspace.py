"""Nobody loses work or reaches another's: on a bare server, and behind nginx's sub-path with sign-in.

Starting servers and signing in are the slow parts, so each deployment is taken through one story.
"""

import re
import sys
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect

import clusterprism as cp
from clusterprism.analysis.project import read_project
from testing.browser import assert_no_exception, download, go_to, open_app, upload, wait_idle
from testing.planted import planted_table
from testing.servers import free_port, running_server, wait_until
from tests.browser import deployments

ANNS, BOBS = planted_table(seed=1, n_rows=60), planted_table(seed=2, n_rows=45)
NAME = "Night owls"
# For each page, words that it shows only to someone who has Ann's work. A lesson shows none.
PAGES = {
    "Classroom": "",
    "Data": "ann.csv",
    "Fit": "ann.csv: 60 of 60 rows",
    "Choose K and Q": "Try K from 2 to",
    "Describe": NAME,
    "Trust": "Verdict: Reliable clusters",
    "Compare": "of ann.csv",
    "Export": "of ann.csv",
    "Results": NAME,
    "Home": "ann.csv",
}


class Site:
    def __init__(self, stack, folder, new_page, *, is_team):
        self.folder, self.is_team, self._stack, self._new_page = folder, is_team, stack, new_page
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.environment = {"FITS_FOLDER": str(folder)}
        if is_team:
            provider, outer = stack.enter_context(deployments.running_provider()), free_port()
            stack.enter_context(deployments.running_proxy(folder, outer, self.port))
            self.url = f"http://127.0.0.1:{outer}/clusterprism"
            self.environment |= deployments.sign_in_environment(folder, outer, provider, "*")
        self.start()

    def start(self, *, on_disk=True):
        command = [sys.executable, "-m", "tests.browser.held_server", "serve", "--port", "{port}"]
        command += ["--workspace", self.folder / "workspace"] * on_disk
        self.server = self._stack.enter_context(
            running_server(self.environment, command=command, port=self.port)
        )

    def kill(self):
        assert "Traceback" not in self.server.log()
        self.server.process.kill()
        self.server.process.wait()

    def arrive(self, name, address):
        """In a browser of their own."""
        page = self._new_page(
            stubs=[deployments.PROVIDER_STYLE] * self.is_team, viewport={"width": 1000, "height": 700}
        )
        open_app(page, address)
        if self.is_team:
            deployments.sign_in(page, name)
            expect(page).to_have_url(address)
            # A stub turns the browser's cache off, which would make every reload slow.
            page.context.unroute_all()
            wait_idle(page)
        return page

    def n_fits_started(self):
        return len((self.folder / "started").read_text())

    def saved_tables(self):
        paths = (self.folder / "workspace").rglob("*.prism")
        return {read_project(path.read_bytes())[0].table.name for path in paths}


def main(page):
    return page.get_by_test_id("stMain")


def button(page, name):
    return page.get_by_role("button", name=name).first


def press(page, name, **waiting):
    button(page, name).click()
    wait_idle(page, **waiting)
    assert_no_exception(page)


def reload(page, **waiting):
    page.reload()
    wait_idle(page, **waiting)


def as_file(table, name):
    return {"name": name, "mimeType": "text/csv", "buffer": table.csv}


def upload_and_fit(page, table, name):
    upload(page, as_file(table, name))
    go_to(page, "Fit")
    press(page, "Fit the model")


def name_first_cluster(page, name):
    page.get_by_role("textbox", name="Name of cluster 1").fill(name)
    page.keyboard.press("Enter")
    wait_idle(page)


def reload_on_every_page(ann):
    for title, words in PAGES.items():
        go_to(ann, title, jobs=False)
        address = ann.url
        ann.reload()
        expect(main(ann)).to_contain_text(words)
        assert ann.url == address
        expect(ann.locator(".st-key-saving")).to_contain_text("ann.csv")
        wait_idle(ann, jobs=False)


def two_tabs_of_one_person(site, ann):
    second = ann.context.new_page()
    open_app(second, f"{site.url}/data")
    assert "ann.csv" in second.locator(".st-key-saving").inner_text()
    upload(second, as_file(planted_table(seed=3, n_rows=30), "second.csv"))
    for page, own in ((ann, "ann.csv"), (second, "second.csv")):
        page.reload()
        expect(page.locator(".st-key-saving")).to_contain_text(own)
    second.close()


def a_fit_outlasts_a_reload_a_kill_and_an_absence(site, ann):
    (site.folder / "hold").touch()
    go_to(ann, "Fit")
    ann.get_by_role("spinbutton", name="Clusters (K)").fill("4")
    button(ann, "Fit the model").click()
    expect(main(ann)).to_contain_text("40% done")
    n_started = site.n_fits_started()
    ann.reload()
    expect(main(ann)).to_contain_text("40% done")
    assert site.n_fits_started() == n_started
    expect(ann.locator(".st-key-saving")).to_contain_text("Saved on this server")

    site.kill()
    site.environment["CLUSTERPRISM_ABANDON_SECONDS"] = "0.1"
    site.start()
    wait_until(lambda: site.n_fits_started() > n_started, "the tab reconnects by itself")
    ann.goto("about:blank")
    wait_until((site.folder / "stopped").exists, "the absent visitor's fit is stopped")
    (site.folder / "hold").unlink()
    ann.goto(f"{site.url}/results")
    expect(main(ann)).to_contain_text("Clusters (K): 4")
    wait_idle(ann)
    ann.get_by_text("History of this table").click()
    first = ann.locator(".st-key-fit-1")
    expect(first).to_contain_text("Verdict: Reliable clusters")
    first.get_by_role("button", name="Compare").click()
    expect(main(ann)).to_contain_text("Rows that move")
    first.get_by_role("button", name="Reopen").click()
    expect(ann.locator(".st-key-fit-2").get_by_role("button", name="Reopen")).to_be_visible()
    wait_idle(ann)
    clustered = download(ann, button(ann, "Download CSV"))
    assert ANNS.is_answered_by(clustered) and NAME.encode() in clustered


def a_stranger_reaches_nothing(site, ann):
    note = "sessionStorage.getItem('clusterprism-tab')"
    bob = site.arrive("bob", f"{site.url}/results")
    expect(main(bob)).to_contain_text("No table is open yet")
    anns_id = ann.evaluate(note).split(".")[1]
    own = bob.evaluate(note).split(".")
    bob.evaluate(
        "forged => sessionStorage.setItem('clusterprism-tab', forged)", f"{own[0]}.{anns_id}.table.{own[3]}"
    )
    reload(bob)
    expect(main(bob)).to_contain_text("the server no longer has it")
    for title in [title for title, words in PAGES.items() if words]:
        go_to(bob, title, jobs=False)
        expect(bob.locator("body")).not_to_contain_text("ann.csv")
    open_app(bob, f"{site.url}/shared?link={anns_id}")
    expect(main(bob)).to_contain_text("This link shows nothing")

    go_to(bob, "Data")
    upload_and_fit(bob, BOBS, "bob.csv")
    assert BOBS.is_answered_by(download(bob, button(bob, "Download CSV")))
    go_to(ann, "Home")
    expect(main(ann)).to_contain_text("ann.csv")
    expect(ann.locator("body")).not_to_contain_text("bob.csv")
    return bob


def a_link_is_shared_copied_and_revoked(site, ann, bob):
    go_to(ann, "Export")
    ann.get_by_role("tab", name="For the analyst").click()
    press(ann, "Share by link")
    expect(ann.get_by_text("all 60 rows and 7 columns")).to_be_visible()
    press(ann, "Make the link")
    link = ann.get_by_test_id("stCode").inner_text().strip()
    assert link.startswith(f"{site.url}/shared?link=")
    if site.is_team:
        outsider = ann.context.browser.new_page()
        outsider.goto(link)
        expect(main(outsider)).to_contain_text("Sign in to ClusterPrism")
        outsider.close()

    bob.goto(link)
    expect(main(bob)).to_contain_text(NAME)
    press(bob, "Take a copy")
    go_to(bob, "Describe")
    name_first_cluster(bob, "Bob's own")
    expect(main(bob)).to_contain_text("Bob's own")

    bob.goto(link)
    expect(main(bob)).to_contain_text(NAME)
    press(ann, "Revoke the link")
    expect(main(bob)).to_contain_text("This link shows nothing")
    expect(main(bob)).not_to_contain_text(NAME)
    bob.reload()
    expect(main(bob)).to_contain_text("This link shows nothing")
    ann.keyboard.press("Escape")
    saved = download(ann, button(ann, "Save project"))
    assert (cp.load(saved).cluster_names[0], cp.load(saved, fit=2).n_clusters) == (NAME, 4)


def deleting_leaves_nothing_on_the_disk(site, bob):
    wait_until(lambda: "bob.csv" in site.saved_tables(), "the project is saved")
    go_to(bob, "Home")
    bob.locator('[class*="st-key-project-"]').filter(has_text="bob.csv").get_by_text("Delete").click()
    press(bob, "Delete for good")
    expect(main(bob)).not_to_contain_text("bob.csv")
    assert "bob.csv" not in site.saved_tables()
    assert b"bob.csv" not in (site.folder / "workspace" / "index.sqlite").read_bytes()


@pytest.mark.parametrize(
    "is_team", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["bare", "nginx and sign-in"]
)
def test_work_is_kept_private_and_shared_only_by_link(is_team, new_page, tmp_path):
    with ExitStack() as stack:
        site = Site(stack, tmp_path, new_page, is_team=is_team)
        ann = site.arrive("ann", f"{site.url}/data")
        upload_and_fit(ann, ANNS, "ann.csv")
        go_to(ann, "Describe")
        name_first_cluster(ann, NAME)

        reload_on_every_page(ann)
        two_tabs_of_one_person(site, ann)
        a_fit_outlasts_a_reload_a_kill_and_an_absence(site, ann)
        bob = a_stranger_reaches_nothing(site, ann)
        a_link_is_shared_copied_and_revoked(site, ann, bob)
        deleting_leaves_nothing_on_the_disk(site, bob)
        bob.close()

        if is_team:
            expect(main(site.arrive("ann", f"{site.url}/describe"))).to_contain_text(NAME)
        else:
            site.kill()
            site.start(on_disk=False)
            expect(main(ann)).to_contain_text("the server was restarted, and it keeps nothing on disk")
            go_to(ann, "Data")
            upload(ann, as_file(ANNS, "ann.csv"))
            ann.reload()
            expect(ann.locator(".st-key-saving")).to_contain_text(re.compile("ann.csv.*in memory only"))
        assert "Traceback" not in site.server.log()
