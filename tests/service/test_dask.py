"""The Dask backend against a real scheduler and two worker processes on loopback."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import astuple, dataclass

import numpy as np
import pytest
from distributed import Client
from sklearn.base import clone

import engine
from clusterprism.config import ServerConfig
from clusterprism.errors import UserError
from clusterprism.estimate import Estimate
from clusterprism.service import backend as backend_module
from clusterprism.service import compute_backend
from clusterprism.service.cache import Cache
from clusterprism.service.jobs import JobPool, State
from clusterprism.service.workers import shared_workers
from engine.diagnostics import assess, bootstrap_stability, fit_grid
from engine.parallel import run_tasks
from testing.servers import Server, free_port, running_server, wait_until
from tests.checkout import ROOT
from tests.service.dask_tasks import CountedTable, look_up, refuse, square_when_let_through

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@dataclass
class Cluster:
    scheduler: Server
    workers: list

    @property
    def address(self):
        return f"tcp://127.0.0.1:{self.scheduler.port}"

    def server_config(self, **others):
        return ServerConfig(dask_scheduler=self.address, **others)

    def ask(self, question):
        with Client(self.address, set_as_default=False) as client:
            return client.run_on_scheduler(question)

    def n_tasks_seen(self):
        return self.ask(lambda dask_scheduler: dask_scheduler.n_tasks)


@contextmanager
def running_cluster(n_workers, log_file):
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            running_server(command=[*DASK, "scheduler", "--port", "{port}", *LOOPBACK])
        )
        cluster = Cluster(scheduler, [])
        log = stack.enter_context(log_file.open("a"))
        for _ in range(n_workers):
            command = [*DASK, "worker", cluster.address, "--nthreads", "1", "--no-nanny", *LOOPBACK]
            environment = os.environ | {"PYTHONPATH": str(ROOT)}
            worker = stack.enter_context(subprocess.Popen(command, env=environment, stderr=log))
            stack.callback(worker.kill)
            cluster.workers.append(worker)
        if n_workers:
            with Client(cluster.address, set_as_default=False) as client:
                client.wait_for_workers(n_workers, timeout=120)
        yield cluster


@pytest.fixture(scope="module")
def worker_log(tmp_path_factory):
    return tmp_path_factory.mktemp("dask") / "workers.log"


@pytest.fixture(scope="module")
def cluster(worker_log):
    engine.warm_up()
    with running_cluster(2, worker_log) as running:
        yield running


def in_the_background(threads, config, folder, progress=None):
    def work():
        with compute_backend(config):
            return run_tasks(square_when_let_through, str(folder), range(20), progress=progress)

    return threads.submit(work)


def busy_processes(folder):
    return {int(mark.stem) for mark in folder.glob("*.pid")}


def test_a_table_is_sent_once_for_all_rounds_and_arrives_usable(cluster):
    table = CountedTable(np.arange(100_000.0))
    with compute_backend(cluster.server_config()):
        rounds = [run_tasks(look_up, table, range(50)) for _ in range(3)]
    values, usable, processes = zip(*(outcome for outcomes in rounds for outcome in outcomes), strict=True)
    assert values == tuple(range(50)) * 3
    assert all(usable)
    assert set(processes) <= {worker.pid for worker in cluster.workers}
    assert table.times_sent == 1
    wait_until(lambda: cluster.ask(lambda dask_scheduler: not dask_scheduler.tasks), "the table is dropped")


def test_starts_grid_cells_and_replicates_equal_the_local_ones(cluster):
    table = engine.simulate_masking(n_rows=60, random_state=0).table
    model = engine.FactorialKMeans(n_clusters=3, n_components=2, effort=0.2, random_state=1)
    labels = model.fit(table).labels_

    def starts():
        fitted = clone(model).fit(table)
        return fitted.labels_, fitted.components_, fitted.start_losses_

    def grid():
        return [astuple(cell) for cell in fit_grid(model, table, [(2, 1), (3, 2), (4, 2)])]

    def replicates():
        return astuple(bootstrap_stability(model, table, labels, n_replicates=4))

    for work in (starts, grid, replicates):
        before = cluster.n_tasks_seen()
        with compute_backend(cluster.server_config()):
            there = work()
        assert cluster.n_tasks_seen() > before
        np.testing.assert_equal(there, work())


@pytest.mark.parametrize("name", ["AutoClustering", "DiscriminantMixture", "MCAKMeans"])
def test_the_newer_models_and_their_checks_equal_the_local_ones(cluster, name):
    table = engine.simulate_blobs(90, 4, 3, 2, 5.0, random_state=0).table
    table = table.round().astype(str) if name == "MCAKMeans" else table.mask(np.eye(90, 4, dtype=bool))

    def fit():
        return getattr(engine, name)(3, n_init=4, effort=0.1, random_state=0).fit(table)

    model = fit()
    for work in (lambda: fit().components_, lambda: assess(model, table, n_replicates=2).stability.jaccards):
        before = cluster.n_tasks_seen()
        with compute_backend(cluster.server_config()):
            there = work()
        assert cluster.n_tasks_seen() > before
        np.testing.assert_equal(there, work())


def test_the_pool_sends_large_jobs_and_keeps_small_ones(cluster, monkeypatch):
    monkeypatch.setenv("CLUSTERPRISM_DASK_SCHEDULER", cluster.server_config().dask_scheduler)
    pool = JobPool(ServerConfig(), Cache(0, 1), shared_workers().run)

    def where(seconds):
        work = lambda progress: run_tasks(look_up, CountedTable(np.zeros(1)), [0])[0][2]  # noqa: E731
        job = pool.submit(seconds, work, estimate=Estimate(seconds), owner="ann")
        assert job.wait(60)
        assert job.state is State.DONE
        return job.value

    on_the_cluster = {worker.pid for worker in cluster.workers}
    assert where(seconds=1) not in {os.getpid(), *on_the_cluster}
    assert where(seconds=30) in on_the_cluster


def test_a_tasks_error_comes_back_and_stays_out_of_the_clusters_logs(cluster, worker_log):
    with compute_backend(cluster.server_config()), pytest.raises(KeyError, match="Smith"):
        run_tasks(refuse, "Smith", range(3))
    assert "Smith" not in worker_log.read_text() + cluster.scheduler.log()


def test_cancelling_stops_the_tasks_on_the_workers(cluster, tmp_path):
    def cancel_once_running(fraction):
        if busy_processes(tmp_path):
            raise engine.Cancelled

    with compute_backend(cluster.server_config()), pytest.raises(engine.Cancelled):
        run_tasks(square_when_let_through, str(tmp_path), range(20), progress=cancel_once_running)
    wait_until(lambda: not busy_processes(tmp_path), "the workers stop", 30)


def test_a_job_outlives_a_worker_and_then_the_scheduler(tmp_path, caplog):
    squares = [item * item for item in range(20)]
    with running_cluster(2, tmp_path / "log") as cluster, ThreadPoolExecutor(1) as threads:
        outcome = in_the_background(threads, cluster.server_config(), tmp_path)
        victim = wait_until(lambda: busy_processes(tmp_path), "a worker is busy").pop()
        next(worker for worker in cluster.workers if worker.pid == victim).kill()
        (tmp_path / "go").touch()
        assert outcome.result(60) == squares
        assert "runs here instead" not in caplog.text

        second = tmp_path / "second"
        second.mkdir()
        outcome = in_the_background(threads, cluster.server_config(dask_timeout_seconds=2), second)
        wait_until(lambda: busy_processes(second), "the other worker is busy")
        cluster.scheduler.process.kill()
        (second / "go").touch()
        assert outcome.result(60) == squares
        assert "stopped answering. This job runs here instead" in caplog.text


def test_a_cluster_without_workers_leaves_the_job_here(tmp_path, caplog):
    with (
        running_cluster(0, tmp_path / "log") as cluster,
        compute_backend(cluster.server_config(dask_timeout_seconds=2)),
    ):
        assert run_tasks(look_up, CountedTable(np.ones(1)), [0]) == [(1.0, True, os.getpid())]
    assert "has no workers" in caplog.text


def test_an_unreachable_scheduler_leaves_the_job_here_and_is_logged_once(caplog):
    config = ServerConfig(dask_scheduler=f"tcp://127.0.0.1:{free_port()}", dask_timeout_seconds=0.3)
    with compute_backend(config):
        for _ in range(2):
            assert run_tasks(look_up, CountedTable(np.ones(1)), [0]) == [(1.0, True, os.getpid())]
    assert caplog.text.count("cannot be reached") == 1


def test_a_scheduler_without_the_extra_names_the_remedy(monkeypatch):
    monkeypatch.setattr(backend_module, "find_spec", lambda name: None)
    with (
        pytest.raises(UserError, match=r"\[dask\]"),
        compute_backend(ServerConfig(dask_scheduler="127.0.0.1:1")),
    ):
        pass


@pytest.mark.parametrize("n_paused", [1, 2])
def test_a_job_outlasts_workers_that_pause_for_memory(cluster, tmp_path, n_paused):
    def pause_above(fraction, dask_worker):
        dask_worker.memory_manager.memory_pause_fraction = fraction

    def n_running():
        return cluster.ask(lambda dask_scheduler: len(dask_scheduler.running))

    with Client(cluster.address, set_as_default=False) as client, ThreadPoolExecutor(1) as threads:
        outcome = in_the_background(threads, cluster.server_config(dask_timeout_seconds=2), tmp_path)
        try:
            wait_until(lambda: busy_processes(tmp_path), "a worker is busy")
            client.run(pause_above, 1e-9, workers=list(client.nthreads())[:n_paused])
            wait_until(lambda: n_running() == 2 - n_paused, "they have paused")
            (tmp_path / "go").touch()
            assert outcome.result(60) == [item * item for item in range(20)]
        finally:
            client.run(pause_above, 0.8)
            wait_until(lambda: n_running() == 2, "they run again")
