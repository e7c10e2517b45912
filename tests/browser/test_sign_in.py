"""Sign-in against a real OpenID Connect provider on loopback."""

import re

import pytest
from playwright.sync_api import expect

from testing.browser import go_to, open_app, upload, wait_idle
from testing.planted import planted_table
from testing.servers import free_port
from tests.browser.deployments import (
    PROVIDER_STYLE,
    running_provider,
    running_proxy,
    sign_in,
    sign_in_environment,
)


@pytest.fixture(scope="module")
def provider():
    with running_provider() as running:
        yield running


def test_only_listed_people_enter_even_by_a_deep_link_to_a_cold_server(
    provider, start_server, new_page, tmp_path
):
    port = free_port()
    environment = sign_in_environment(tmp_path, port, provider, "example.org")
    url = f"{start_server(environment, port=port).url}/clusterprism"

    # On a phone, where the sidebar is folded away.
    ann = new_page(stubs=[PROVIDER_STYLE], viewport={"width": 390, "height": 800})
    uploader = ann.locator('input[type="file"]')
    open_app(ann, f"{url}/data?from=a+link")
    expect(ann.get_by_role("heading", name="Sign in to ClusterPrism")).to_be_visible()
    expect(uploader).to_have_count(0)
    sign_in(ann, "ann")
    expect(ann).to_have_url(f"{url}/data?from=a+link")
    expect(uploader.first).to_be_attached()
    ann.set_viewport_size({"width": 1400, "height": 1000})
    open_app(ann, url)
    expect(ann.get_by_text("Signed in as ann@example.org")).to_be_visible()
    expect(ann).not_to_have_url(re.compile("/data"))

    bob = new_page(stubs=[PROVIDER_STYLE])
    open_app(bob, url)
    sign_in(bob, "bob")
    wait_idle(bob)
    go_to(bob, "Data")
    expect(bob.get_by_role("heading", name="This account has no access")).to_be_visible()
    expect(bob.locator('input[type="file"]')).to_have_count(0)

    ann.get_by_role("button", name="Sign out").click()
    ann.wait_for_url(f"{provider.url}/**")
    open_app(ann, f"{url}/data")
    expect(ann.get_by_role("heading", name="Sign in to ClusterPrism")).to_be_visible()


def test_large_tokens_pass_through_the_shipped_nginx_file(provider, start_server, new_page, tmp_path):
    port = free_port()
    app = start_server(sign_in_environment(tmp_path, port, provider, "example.org"))
    with running_proxy(tmp_path, port, app.port) as proxy:
        ann = new_page(stubs=[PROVIDER_STYLE])
        open_app(ann, f"{proxy.url}/clusterprism/data")
        sign_in(ann, "ann")
        expect(ann.get_by_text("Signed in as ann@example.org")).to_be_visible()
        assert sum(len(cookie["value"]) for cookie in ann.context.cookies()) > 12_000
        upload(ann, {"name": "planted.csv", "mimeType": "text/csv", "buffer": planted_table(seed=1).csv})
        expect(ann.locator(".st-key-saving")).to_contain_text("planted.csv")
