"""What stands around a team's server: nginx with the shipped configuration, and a provider of sign-ins."""

import json
import os
import random
import shutil
import sys
import uuid
from pathlib import Path

from testing.servers import running_server
from tests.checkout import ROOT, missing

SUB_PATH = {"STREAMLIT_SERVER_BASE_URL_PATH": "clusterprism"}
PROVIDER_STYLE = "https://cdn.jsdelivr.net/npm/@picocss/pico@2/css/pico.min.css"
USERS = {"ann": "ann@example.org", "bob": "bob@example.com"}
_SITE = """daemon off; master_process off; pid nginx.pid; events {{}}
http {{
    access_log off;
    client_body_temp_path temp; proxy_temp_path temp; fastcgi_temp_path temp;
    uwsgi_temp_path temp; scgi_temp_path temp;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}"""


def running_proxy(folder, port, app_port):
    nginx = shutil.which("nginx", path=f"{os.environ['PATH']}{os.pathsep}/usr/sbin")
    if nginx is None:
        missing("nginx is not installed.")
    location = (ROOT / "deploy" / "nginx.conf").read_text().replace(":8501", f":{app_port}")
    (folder / "site.conf").write_text(_SITE.format(port=port, location=location))
    return running_server(command=[nginx, "-p", folder, "-c", "site.conf", "-e", "stderr"], port=port)


def running_provider():
    program = Path(sys.executable).with_name("oidc-provider-mock")
    command = [program, "--host", "127.0.0.1", "--port", "{port}"]
    # Microsoft Entra lists up to 200 groups in a token. They are random, since cookies are compressed.
    groups = [str(uuid.UUID(bytes=random.Random(seed).randbytes(16))) for seed in range(200)]
    for name, address in USERS.items():
        claims = {"sub": name, "email": address, "email_verified": True, "groups": groups}
        command += ["--user-claims", json.dumps(claims)]
    return running_server(command=command)


def sign_in_environment(folder, port, provider, allowed):
    """The variables of a server that browsers reach at `port`, under the sub-path."""
    secrets = folder / "secrets.toml"
    secrets.write_text(
        f"""[auth]
        redirect_uri = "http://127.0.0.1:{port}/clusterprism/oauth2callback"
        cookie_secret = "{"test" * 10}"
        client_id = "clusterprism"
        client_secret = "test"
        server_metadata_url = "{provider.url}/.well-known/openid-configuration"
        """
    )
    return SUB_PATH | {"STREAMLIT_SECRETS_FILES": str(secrets), "CLUSTERPRISM_ALLOWED_USERS": allowed}


def sign_in(page, user):
    page.get_by_role("button", name="Sign in").click()
    page.get_by_role("button", name=user, exact=True).first.click()
    page.get_by_test_id("stApp").wait_for()
