import errno
import os
import subprocess
import sys
from dataclasses import replace

import pytest

import clusterprism as cp
from clusterprism.analysis.project import project_of
from clusterprism.config import WorkspaceConfig
from clusterprism.errors import UserError
from clusterprism.workspace.registry import Workspace
from clusterprism.workspace.store import Store
from tests.checkout import ROOT
from tests.results import fit_sample
from tests.service.gates import Clock

DAY = 86_400


class Server:
    def __init__(self, folder):
        self.folder, self.clock, self.store = folder, Clock(), None

    def start(self, **bounds):
        """Whatever the last start had not saved is lost, as in a crash."""
        if self.store is not None:
            self.store.close()
        self.store = Store(self.folder)
        return Workspace(WorkspaceConfig(**bounds), self.store, self.clock)

    def files(self):
        return list((self.folder / "projects").iterdir())


@pytest.fixture
def server(tmp_path):
    server = Server(tmp_path / "workspace")
    yield server
    if server.store is not None:
        server.store.close()


def fitted(workspace, owner="ann", name="iris.csv"):
    result = fit_sample("iris")
    result = replace(result, data=result.data.renamed(name), checks={})
    project = workspace.start(owner)
    project.load(project_of(result), result)
    workspace.save_changes()
    return project


def rename(project, first):
    project.result = project.result.with_names([first, "", ""])


def test_every_kind_of_change_is_saved_and_survives_a_restart(server):
    workspace = server.start()
    project = fitted(workspace)
    changes = [
        lambda: rename(project, "Mine"),
        lambda: project.result.check(),
        lambda: project.add_fit(fit_sample("iris", n_clusters=4)),
        lambda: project.add_fit(fit_sample("iris", n_clusters=2)),
        lambda: project.star(1, True),
        lambda: project.show(1),
        lambda: project.remove(2),
        lambda: setattr(project, "settings", {"model": "fkm"}),
        lambda: setattr(project, "preparation", replace(project.preparation, excluded_rows=(3,))),
    ]
    for change in changes:
        assert workspace.is_saved(project)
        change()
        assert not workspace.is_saved(project)
        workspace.save_changes()

    again = server.start().find("ann", project.id)
    assert [(fit.number, fit.is_starred) for fit in again.fits()] == [(1, True), (3, False)]
    assert (again.settings, again.preparation) == (project.settings, project.preparation)
    assert again.fits()[0].outline.verdict == fit_sample("iris").check().headline
    assert cp.load(*server.files()).cluster_names[0] == "Mine"


def test_nobody_finds_lists_or_deletes_what_is_not_theirs(server):
    project = fitted(workspace := server.start())
    for restarted in (False, True):
        workspace = server.start() if restarted else workspace
        workspace.delete("bob", project.id)
        assert (workspace.find("bob", project.id), workspace.entries("bob")) == (None, [])
        assert workspace.find("ann", f"../projects/{project.id}") is None
        assert workspace.shared(project.id) is None
        assert [entry.id for entry in workspace.entries("ann")] == [project.id]


def test_deleting_leaves_no_trace_and_no_link(server):
    project = fitted(workspace := server.start(), name="patients.csv")
    token = workspace.share(project, 1).token
    workspace.delete("ann", project.id)
    rename(project, "Too late")
    workspace.save_changes()
    assert (server.files(), workspace.shared(token)) == ([], None)
    index = (server.folder / "index.sqlite").read_bytes()
    assert b"patients" not in index and token.encode() not in index
    assert server.start().losses("ann")[project.id].reason == "you deleted it"


def test_a_link_outlasts_a_restart_but_not_its_revocation_and_shows_only_its_fit(server):
    project = fitted(workspace := server.start())
    token = workspace.share(project, 1).token
    project.add_fit(fit_sample("iris", n_clusters=4))
    workspace.save_changes()
    workspace = server.start()
    project, seen = workspace.shared(token)
    assert (seen.n_clusters, project.result.n_clusters) == (3, 4)
    workspace.links.revoke(project, 1)
    assert workspace.shared(token) is None and server.start().shared(token) is None


def test_only_what_was_not_opened_within_the_retention_period_is_deleted(server):
    workspace = server.start(workspace_days=30)
    old, used = fitted(workspace), fitted(workspace)
    server.clock.now += 20 * DAY
    workspace.note_use(used)
    workspace.expire()
    server.clock.now += 20 * DAY
    server.start(workspace_days=0).expire()
    assert len(server.files()) == 2
    (workspace := server.start(workspace_days=30)).expire()
    assert [path.stem for path in server.files()] == [used.id]
    assert workspace.losses("ann")[old.id].reason == "it was not opened for 30 days"


def test_past_a_quota_nothing_is_deleted_and_saving_goes_on_once_there_is_room(server):
    first = fitted(server.start())
    megabytes = server.files()[0].stat().st_size / 2**20
    workspace = server.start(workspace_quota_mb=1.5 * megabytes, workspace_mb=2.5 * megabytes)
    second, bobs, cys = fitted(workspace), fitted(workspace, "bob"), fitted(workspace, "cy")
    assert "exceed your" in workspace.problem(second.id) and "its limit" in workspace.problem(cys.id)
    assert {path.stem for path in server.files()} == {first.id, bobs.id}
    workspace.delete("ann", first.id)
    workspace.save_changes()
    assert workspace.is_saved(second) and not workspace.problem(second.id)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS])
def test_a_disk_that_refuses_costs_nothing_saved_and_is_reported(server, monkeypatch, code):
    def refuse(*_):
        raise OSError(code, os.strerror(code))

    project = fitted(workspace := server.start())
    token, before = workspace.share(project, 1).token, server.files()[0].read_bytes()
    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", refuse)
        server.store._index.execute("PRAGMA query_only = ON")
        rename(project, "Later")
        workspace.save_changes()
        assert os.strerror(code).lower() in workspace.problem(project.id)
        assert [path.read_bytes() for path in server.files()] == [before]
        with pytest.raises(UserError, match="no longer works, but that is not saved"):
            workspace.links.revoke(project, 1)
        assert workspace.shared(token) is None
        with pytest.raises(UserError, match="No link was made"):
            workspace.share(project, 1)
    server.store._index.execute("PRAGMA query_only = OFF")
    workspace.save_changes()
    workspace = server.start()
    assert (workspace.find("ann", project.id).result.cluster_names[0], workspace.shared(token)) == (
        "Later",
        None,
    )


def test_what_is_put_aside_comes_back_from_the_disk_or_is_said_to_be_lost(server):
    for workspace in (server.start(), Workspace(WorkspaceConfig(), None)):
        rename(project := fitted(workspace), "Last moment")
        workspace.put_aside(project, "memory ran short")
        again, losses = workspace.find("ann", project.id), workspace.losses("ann")
        if workspace.is_on_disk:
            assert (again is not project, again.result.cluster_names[0], losses) == (True, "Last moment", {})
        else:
            assert (again, losses[project.id].reason) == (None, "memory ran short")


KILLED = """
import os, pathlib, signal, sys
from clusterprism.workspace.store import Entry, Store

store = Store(pathlib.Path(sys.argv[1]))
store.write(Entry("kept", "ann", "", "", 0), b"old")
os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
store.write(Entry(sys.argv[2], "ann", "", "", 0), b"new")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Needs SIGKILL.")
@pytest.mark.parametrize("written", ["kept", "another"])
def test_a_process_killed_in_mid_write_leaves_the_last_whole_state(server, written):
    killed = subprocess.run([sys.executable, "-c", KILLED, server.folder, written], cwd=ROOT)
    assert (killed.returncode, len(server.files())) == (-9, 2)
    assert [entry.id for entry in server.start().entries("ann")] == ["kept"]
    assert [path.read_bytes() for path in server.files()] == [b"old"]


def test_a_damaged_file_is_refused_and_kept(server):
    project = fitted(server.start())
    server.files()[0].write_bytes(b"PK cut off")
    workspace = server.start()
    with pytest.raises(UserError, match="damaged"):
        workspace.find("ann", project.id)
    workspace.save_changes()
    assert server.files()[0].read_bytes() == b"PK cut off"


def test_a_folder_that_cannot_be_used_is_refused_with_its_cause(server, tmp_path, monkeypatch):
    monkeypatch.setattr("clusterprism.workspace.store._LOCK_SECONDS", 0)
    fitted(server.start())
    with pytest.raises(UserError, match="Another ClusterPrism is using"):
        Store(server.folder)
    with pytest.raises(UserError, match=r"Cannot use .* Not a directory"):
        Store(server.folder / "index.sqlite" / "below")
    (tmp_path / "index.sqlite").write_bytes(b"not an index" * 100)
    with pytest.raises(UserError, match="not a database"):
        Store(tmp_path)


def test_a_project_is_deleted_though_the_index_cannot_be_changed(server):
    project = fitted(workspace := server.start(), name="secret.csv")
    token = workspace.share(project, 1).token
    server.store._index.execute("PRAGMA query_only = ON")
    workspace.delete("ann", project.id)
    assert (workspace.entries("ann"), server.files(), workspace.shared(token)) == ([], [], None)
    server.store._index.execute("PRAGMA query_only = OFF")
    workspace.save_changes()
    assert b"secret.csv" not in (server.folder / "index.sqlite").read_bytes()


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes.")
@pytest.mark.parametrize(("others", "mode"), [([], 0o700), (["notes.txt"], 0o755)])
def test_a_folder_that_was_there_becomes_private_unless_it_has_other_uses(server, others, mode):
    paths = [server.folder, server.folder / "projects", server.folder / "index.sqlite"]
    paths[1].mkdir(parents=True)
    for name in ["index.sqlite", *others]:
        (server.folder / name).touch()
    for path in paths:
        path.chmod(0o755)
    server.start()
    assert [path.stat().st_mode & 0o777 for path in paths] == [mode, 0o700, 0o600]
