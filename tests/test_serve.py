"""The real dashboard as a process: how it starts, and what simultaneous visitors get."""

import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from types import SimpleNamespace

import psutil
import pytest

import clusterprism
import engine
from clusterprism import serve
from clusterprism.errors import UserError
from clusterprism.samples import load_sample, saved_example
from clusterprism.service import warmup
from testing.planted import planted_table
from testing.protocol_client import PageError, ProtocolClient, gets_own_answer
from testing.servers import SERVE, running_server, wait_until

STREAMLIT_RUN = [
    sys.executable,
    "-m",
    "streamlit",
    "run",
    "app.py",
    "--server.port={port}",
    "--server.headless=true",
]


@pytest.fixture(scope="module")
def dashboard():
    engine.warm_up()
    with running_server({"NUMBA_THREADING_LAYER": "workqueue", "CLUSTERPRISM_DEBUG": ""}) as running:
        wait_until(lambda: "Ready to fit" in running.log(), "the kernels are loaded")
        yield running


def listening_on(server):
    connections = psutil.Process(server.process.pid).net_connections()
    return {connection.laddr.ip for connection in connections if connection.status == psutil.CONN_LISTEN}


@pytest.mark.parametrize(
    ("headers", "is_welcome"),
    [
        ({"Host": "localhost:9000"}, True),
        ({"Host": "[::1]:9000"}, True),
        ({"Host": "stats.example.org", "X-Forwarded-Proto": "https"}, True),
        ({"Host": "stats.example.org"}, False),
        ({"Host": "127.0.0.1.example.org"}, False),
    ],
)
def test_on_loopback_another_name_needs_a_proxy(dashboard, headers, is_welcome):
    handshake = {
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": "A" * 22 + "==",
    }
    for path, more, status in (("/", {}, 200), ("/_stcore/stream", handshake, 101)):
        with closing(HTTPConnection("127.0.0.1", dashboard.port, timeout=60)) as connection:
            connection.request("GET", path, headers=headers | more)
            assert connection.getresponse().status == (status if is_welcome else 403)


def test_a_later_launch_does_not_compile_and_prints_its_address(dashboard):
    wait_until(lambda: f"ClusterPrism is at {dashboard.url} " in dashboard.log(), "the address is printed")
    assert "Compiling" not in dashboard.log()


@pytest.mark.parametrize("command", [SERVE, STREAMLIT_RUN], ids=["clusterprism", "streamlit run"])
def test_a_first_launch_is_private_and_says_that_it_is_compiling(command, start_server, tmp_path):
    server = start_server({"CLUSTERPRISM_CACHE_DIR": str(tmp_path)}, command=command)
    assert listening_on(server) == {"127.0.0.1"}
    assert ("Compiling" in server.log()) == (command is SERVE), "Only our launcher runs before a visit."
    with ProtocolClient(server.url) as visitor:
        visitor.open("")
        assert any("Compiling" in alert.body for alert in visitor.elements("alert"))
        assert not visitor.config.gather_usage_stats
    for process in (*psutil.Process(server.process.pid).children(recursive=True), server.process):
        process.kill()


@pytest.mark.parametrize(("has_begun", "has_worker"), [(False, False), (True, False), (True, True)])
def test_a_server_is_getting_ready_until_it_has_a_worker(has_begun, has_worker, monkeypatch):
    monkeypatch.setattr(warmup, "_has_begun", SimpleNamespace(is_set=lambda: has_begun))
    monkeypatch.setattr(warmup, "shared_workers", lambda: SimpleNamespace(has_started=lambda: has_worker))
    monkeypatch.setattr(warmup, "is_compiling", lambda: False)
    assert warmup.is_getting_ready() == (has_begun and not has_worker)


def test_the_saved_example_is_todays_fit_and_opens_without_a_kernel(tmp_path):
    saved, fresh = clusterprism.load(saved_example("wine")), clusterprism.fit(load_sample("wine")[0])
    assert saved.spec == fresh.spec, "Run python -m tools.save_example."
    assert saved.labels.tolist() == fresh.labels.tolist() and saved.explanation == fresh.explanation
    assert saved.checks and saved.check().level is fresh.check().level
    code = "import sys, clusterprism as cp; result = cp.load(sys.argv[1]); result.report(sys.argv[2])"
    command = [sys.executable, "-c", code, saved_example("wine"), tmp_path / "report.html"]
    subprocess.run(command, env=os.environ | {"CLUSTERPRISM_CACHE_DIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*.nbc"))


def test_simultaneous_visitors_each_get_their_own_answer(dashboard):
    together = threading.Barrier(8)

    def visit(seed):
        together.wait()
        with ProtocolClient(dashboard.url) as visitor:
            return gets_own_answer(visitor, planted_table(seed))

    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(visit, range(8))) == [True] * 8
    assert "Traceback" not in dashboard.log()
    assert "visitor0" not in dashboard.log()


def test_a_newcomer_neither_sees_nor_spoils_anothers_download(dashboard):
    with ProtocolClient(dashboard.url) as ann, ProtocolClient(dashboard.url) as bob:
        table = planted_table(seed=20)
        assert gets_own_answer(ann, table)
        link = ann.link_behind("Download CSV")
        for _ in range(3):
            bob.open("results")
        assert table.is_answered_by(ann.fetch(link))
        with pytest.raises(PageError, match="No table is open"):
            bob.download("Download CSV")


def test_a_busy_default_port_is_passed_over_and_a_busy_chosen_one_is_refused(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        monkeypatch.setattr(serve, "_FIRST_PORT", port)
        assert serve._choose_port("127.0.0.1", None) > port
        with pytest.raises(UserError, match=f"port {port}: address already in use. Choose another"):
            serve.serve(port=port)
    with pytest.raises(UserError, match="from 1 to 65535"):
        serve.serve(port=70_000)
