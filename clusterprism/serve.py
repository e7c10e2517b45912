"""Starting the dashboard's server."""

import errno
import gc
import importlib
import os
import socket
import sys
import threading
import time
import webbrowser

from starlette.middleware import Middleware

from clusterprism.config import server_config, table_config, variable_name
from clusterprism.errors import UserError
from clusterprism.paths import APP_SCRIPT
from clusterprism.service.backend import check_dask_is_installed
from clusterprism.service.hosts import OwnNamesOnly, is_loopback
from clusterprism.service.logs import keep_data_out_of_logs
from clusterprism.service.warmup import start_warm_up
from clusterprism.workspace.store import shared_store

__all__ = ["serve"]

_FIRST_PORT = 8501
_FIRST_EXPIRY_SECONDS = 60
_CAUSES = {errno.EADDRINUSE: "address already in use", errno.EACCES: "permission denied"}
_LONGEST_HEADER = 32 * 1024


def serve(host: str = "127.0.0.1", port: int | None = None, workspace: str | None = None) -> None:
    """Serve until interrupted. Without a port, take the first free one from 8501.

    `workspace` is the folder in which projects are saved, in place of CLUSTERPRISM_WORKSPACE.
    """
    if workspace is not None:
        os.environ[variable_name("workspace")] = workspace
    check_dask_is_installed(server_config())
    port = _choose_port(host, port)
    if store := shared_store():
        print(f"Projects are saved in {store.folder}", flush=True)
        threading.Thread(target=_start_keeping_house, daemon=True).start()
    flags = _flags(host, port)
    keep_data_out_of_logs()
    # Until the libraries are loaded. Scanning them over and over would add a fifth to that time.
    gc.disable()
    start_warm_up()
    threading.Thread(target=_announce, args=(host, port), daemon=True).start()

    # A sign-in's cookies reach the WebSocket in one line, and Microsoft Entra's exceed the usual 8 KB.
    os.environ.setdefault("WEBSOCKETS_MAX_LINE_LENGTH", str(_LONGEST_HEADER))

    from streamlit.web.cli import main as streamlit

    if is_loopback(host):
        _refuse_other_names()
    streamlit(["run", str(APP_SCRIPT), *flags], prog_name="streamlit", standalone_mode=False)


def _refuse_other_names() -> None:
    """Streamlit has no public way to add middleware. A list of hosts, which it checks itself, comes first."""
    from streamlit import get_option
    from streamlit.web.server.starlette import starlette_app

    usual = starlette_app.create_streamlit_middleware

    def with_guard() -> list[Middleware]:
        return usual() if get_option("server.allowedHosts") else [Middleware(OwnNamesOnly), *usual()]

    starlette_app.create_streamlit_middleware = with_guard


def _start_keeping_house() -> None:
    """The retention period must hold on a server that nobody visits, too."""
    time.sleep(_FIRST_EXPIRY_SECONDS)
    from clusterprism.workspace.registry import shared_workspace

    shared_workspace()


def _flags(host: str, port: int) -> list[str]:
    fixed = {
        "server.address": host,
        "server.port": port,
        "server.headless": True,
        "browser.gatherUsageStats": False,
        # On a public address, Streamlit's greeting asks an outside service for this machine's IP address.
        "logger.hideWelcomeMessage": True,
        "logger.enableRich": False,
        "server.fileWatcherType": "none",
        "server.disconnectedSessionTTL": server_config().reconnect_seconds,
        "server.maxUploadSize": table_config().max_file_mb,
    }
    return [f"--{name}={value}" for name, value in fixed.items()]


def _choose_port(host: str, port: int | None) -> int:
    for candidate in range(_FIRST_PORT, _FIRST_PORT + 100) if port is None else [port]:
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            with socket.create_server((host, candidate), family=family) as probe:
                return probe.getsockname()[1]
        except OverflowError:
            cause = "a port is a number from 1 to 65535"
        except OSError as problem:
            cause = _CAUSES.get(problem.errno or 0, "this machine has no such address")
    raise UserError(
        f"Cannot listen on {host}, port {port or _FIRST_PORT}: {cause}. Choose another --port or --host."
    )


def _announce(host: str, port: int) -> None:
    """Print the address once it answers, and open it for someone sitting at this machine."""
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    while not _is_listening(reachable, port):
        time.sleep(0.1)

    from streamlit import get_option

    name = f"[{reachable}]" if ":" in reachable else reachable
    scheme = "https" if get_option("server.sslCertFile") else "http"
    url = f"{scheme}://{name}:{port}/{get_option('server.baseUrlPath').strip('/')}".rstrip("/")
    print(f"ClusterPrism is at {url} (Ctrl+C stops it)", flush=True)
    if is_loopback(host) and _has_desktop():
        webbrowser.open(url)
    # The libraries load while the browser starts.
    try:
        for module in ("clusterprism.api", "clusterprism.outputs.findings"):
            importlib.import_module(module)
    finally:
        # They last until the end, and every collection of garbage would hold up the pages to scan them.
        gc.freeze()
        gc.enable()


def _is_listening(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


def _has_desktop() -> bool:
    """Whether a person started this at a screen. Elsewhere `webbrowser` might start a text browser."""
    has_screen = sys.platform != "linux" or "DISPLAY" in os.environ or "WAYLAND_DISPLAY" in os.environ
    return has_screen and sys.stdout.isatty() and "SSH_CONNECTION" not in os.environ
