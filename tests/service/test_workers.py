"""Jobs in real worker processes."""

import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import psutil
import pytest

from clusterprism.config import MEGABYTE
from clusterprism.errors import UserError
from clusterprism.service.workers import JobFailure, Workers
from clusterprism.ui.fitting import fit_work
from engine import Cancelled
from testing.servers import wait_until
from tests.results import fit_sample


@pytest.fixture(scope="module")
def workers():
    workers = Workers()
    yield workers
    workers.close()


def run(workers, work, progress=lambda fraction: None, megabytes=2000):
    return workers.run(work, progress, False, megabytes * MEGABYTE)


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cancel_once_started(fraction):
    if fraction:
        raise Cancelled


def test_a_fit_comes_back_whole_with_the_servers_own_table_and_no_extra_copies(workers):
    here = fit_sample("anes96", model="rkm")
    there = run(workers, fit_work(here.data, here.spec))
    assert there.data is here.data
    assert np.array_equal(there.scores, here.scores)
    assert there.checks

    big = np.arange(10_000.0)
    whole, part, owner = run(workers, lambda progress: (big, big[100:], os.getpid()))
    assert np.array_equal(part, big[100:]) and np.shares_memory(whole, part)
    assert whole.flags.writeable and owner != os.getpid()


def test_a_job_that_listens_is_cancelled_and_its_worker_kept(workers, tmp_path):
    def work(progress):
        (tmp_path / "pid").write_text(str(os.getpid()))
        while True:
            progress(0.5)

    with pytest.raises(Cancelled):
        run(workers, work, cancel_once_started)
    assert run(workers, lambda progress: "next") == "next"
    assert not is_gone(int((tmp_path / "pid").read_text()))


def test_a_deaf_job_is_ended_with_its_process_and_what_that_started(workers, tmp_path):
    def work(progress):
        child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(600)"])
        (tmp_path / "pids").write_text(f"{os.getpid()} {child.pid}")
        progress(0.5)
        time.sleep(600)

    with pytest.raises(Cancelled):
        run(workers, work, cancel_once_started)
    pids = list(map(int, (tmp_path / "pids").read_text().split()))
    wait_until(lambda: all(map(is_gone, pids)), "both processes end", 30)
    assert run(workers, lambda progress: "next") == "next"


def test_a_crash_fails_only_its_own_job(workers, tmp_path):
    def bystander(progress):
        (tmp_path / "started").touch()
        wait_until((tmp_path / "crashed").exists, "the other job has crashed")
        return "unharmed"

    outcomes = []
    other = threading.Thread(target=lambda: outcomes.append(run(workers, bystander)))
    other.start()
    wait_until((tmp_path / "started").exists, "the other job runs")
    with pytest.raises(JobFailure, match=r"crashed.*fewer rows"):
        run(workers, lambda progress: os.kill(os.getpid(), signal.SIGTERM) or time.sleep(60))
    (tmp_path / "crashed").touch()
    other.join()
    assert outcomes == ["unharmed"]


@pytest.mark.parametrize("in_a_child", [False, True])
def test_a_job_that_outgrows_the_memory_is_stopped(workers, in_a_child):
    def hoard(progress):
        if in_a_child:
            return subprocess.run([sys.executable, "-c", "import time; held = b'x' * 2**28; time.sleep(60)"])
        held = np.ones(50 * MEGABYTE)
        time.sleep(600)
        return held

    with pytest.raises(JobFailure, match="more than the server's 100 MB"):
        run(workers, hoard, megabytes=100)
    assert run(workers, lambda progress: "next") == "next"


def test_refusals_stay_refusals_and_other_failures_keep_their_data_back(workers):
    def fail(failure):
        raise failure

    with pytest.raises(UserError, match=r"^Choose fewer clusters\.$"):
        run(workers, lambda progress: fail(UserError("Choose fewer clusters.")))
    with pytest.raises(JobFailure, match="KeyError") as caught:
        run(workers, lambda progress: fail(KeyError("Smith")))
    assert "Smith" not in str(caught.value)


def test_a_worker_follows_the_servers_variables(workers, monkeypatch):
    monkeypatch.setenv("CLUSTERPRISM_MAX_ROWS", "7")
    assert run(workers, lambda progress: os.environ.get("CLUSTERPRISM_MAX_ROWS")) == "7"
    monkeypatch.delenv("CLUSTERPRISM_MAX_ROWS")
    assert run(workers, lambda progress: os.environ.get("CLUSTERPRISM_MAX_ROWS")) is None


def test_a_busy_worker_ends_with_a_server_that_is_killed(tmp_path):
    code = (
        "import os, pathlib, sys, time; from clusterprism.service.workers import Workers; path = sys.argv[1];"
        "work = lambda _: (pathlib.Path(path).write_text(str(os.getpid())), time.sleep(600));"
        "Workers().run(work, print, False, 1e9)"
    )
    path = tmp_path / "pid"
    with subprocess.Popen([sys.executable, "-c", code, path], stdout=subprocess.DEVNULL) as server:
        try:
            pid = int(wait_until(lambda: path.exists() and path.read_text(), "the job runs"))
        finally:
            server.kill()
    wait_until(lambda: is_gone(pid), "the worker ends", 30)
