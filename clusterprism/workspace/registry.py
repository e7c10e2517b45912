"""Every visitor's projects: who may reach which, and when they are saved, put aside and deleted."""

import atexit
import secrets
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from clusterprism.analysis import FitRecord
from clusterprism.analysis.project import pack_table, read_project, write_project
from clusterprism.config import MEGABYTE, WorkspaceConfig, workspace_config
from clusterprism.errors import UserError
from clusterprism.service.housekeeping import repeat
from clusterprism.service.logs import describe_failure, logger
from clusterprism.service.once import once
from clusterprism.workspace.links import Links
from clusterprism.workspace.open_project import OpenProject
from clusterprism.workspace.store import DiskError, Entry, Link, Loss, Store, shared_store

DELETED = "you deleted it"
_DAY = 86_400
_SAVE_SECONDS = 0.5
_RETRY_SECONDS = 3.0
# A large project spends at most a fifth of the time being saved.
_REST_PER_SECOND_SAVING = 4
_EXPIRE_SECONDS = 60
# How stale the index may be about a project that is only looked at.
_USE_SECONDS = 3600
_MOST_LOSSES = 10_000


@dataclass
class _Loaded:
    """A project in memory, and how far the disk has kept up with it."""

    project: OpenProject
    used: float
    saved_revision: Any = None
    packed_digest: str = ""
    packed_table: bytes | None = None
    problem: str = ""
    next_save: float = 0.0
    saving: threading.Lock = field(default_factory=threading.Lock)

    @property
    def is_saved(self) -> bool:
        return self.project.table is None or self.saved_revision == self.project.revision()


class Workspace:
    """Without a `store`, projects and links last only while they are in memory."""

    def __init__(
        self, config: WorkspaceConfig, store: Store | None, clock: Callable[[], float] = time.time
    ) -> None:
        self.config = config
        self.is_on_disk = store is not None
        self.launch = secrets.token_hex(4)
        """Tells a tab that the server has been restarted."""
        self._store = store
        self._clock = clock
        self._lock = threading.RLock()
        self._loaded: dict[str, _Loaded] = {}
        self._stored = {entry.id: entry for entry in store.entries()} if store else {}
        self._losses = {loss.project_id: loss for loss in store.losses()} if store else {}
        self._being_written: dict[str, Entry] = {}
        self.links = Links(store)

    def start(self, owner: str) -> OpenProject:
        project = OpenProject(owner)
        with self._lock:
            self._loaded[project.id] = _Loaded(project, self._clock())
        return project

    def find(self, owner: str, project_id: str) -> OpenProject | None:
        """The owner's project, read from the disk if need be. Anyone else's is as good as absent."""
        return self._load(project_id) if self._owner_of(project_id) == owner else None

    def shared(self, token: str) -> tuple[OpenProject, FitRecord] | None:
        """What a link shows, and the project that had to be loaded for it. The result is the caller's own."""
        link = self.links.find(token)
        project = self._load(link.project_id) if link else None
        if link is None or project is None or not project.has_fit(link.fit_number):
            return None
        result = project.result_of(link.fit_number)
        return project, replace(result, checks=dict(result.checks))

    def share(self, project: OpenProject, fit_number: int) -> Link:
        """The fit is saved first, or after a crash its number could go to another."""
        if loaded := self._loaded.get(project.id):
            self._save_in_turn(loaded)
            if loaded.problem:
                raise UserError(f"No link was made, because {loaded.problem}. Send the project file instead.")
        return self.links.make(project, fit_number)

    def in_memory(self, owner: str) -> list[OpenProject]:
        with self._lock:
            return [loaded.project for loaded in self._loaded.values() if loaded.project.owner == owner]

    def holds(self, project: OpenProject) -> bool:
        """False once this object has been put aside or deleted."""
        loaded = self._loaded.get(project.id)
        return loaded is not None and loaded.project is project

    def has(self, owner: str, project_id: str) -> bool:
        return self._owner_of(project_id) == owner

    def note_use(self, project: OpenProject) -> None:
        if loaded := self._loaded.get(project.id):
            loaded.used = self._clock()

    def entries(self, owner: str) -> list[Entry]:
        """The owner's projects, the last used first."""
        with self._lock:
            found = {entry.id: entry for entry in self._stored.values() if entry.owner == owner}
            loaded = [one for one in self._loaded.values() if one.project.owner == owner]
        found |= {one.project.id: self._entry(one) for one in loaded if one.project.table is not None}
        return sorted(found.values(), key=lambda entry: -entry.used)

    def losses(self, owner: str) -> dict[str, Loss]:
        """By project. For one that is still there, it was the latest changes that were lost."""
        with self._lock:
            return {loss.project_id: loss for loss in self._losses.values() if loss.owner == owner}

    def is_saved(self, project: OpenProject) -> bool:
        """Whether dropping it from memory would lose nothing."""
        loaded = self._loaded.get(project.id)
        return loaded is None or loaded.is_saved

    def problem(self, project_id: str) -> str:
        """Why the last attempt to save it failed, if it did."""
        loaded = self._loaded.get(project_id)
        return loaded.problem if loaded else ""

    def held_for(self, project: OpenProject) -> object:
        """All that the project keeps in memory."""
        return self._loaded.get(project.id)

    def put_aside(self, project: OpenProject, reason: str) -> None:
        """Free a project's memory. What the disk does not take is lost, and `reason` says why."""
        loaded = self._loaded.get(project.id)
        if loaded is None or loaded.project is not project:
            return
        with loaded.saving:
            self._save(loaded)
            with self._lock:
                self._loaded.pop(project.id, None)
        if not loaded.is_saved:
            self._note_loss(project.id, project.owner, reason)
        if project.id not in self._stored:
            self.links.forget(project.id)

    def delete(self, owner: str, project_id: str, reason: str = DELETED) -> None:
        """Remove the project, its file and its links. Raises UserError if the disk refuses."""
        if self._owner_of(project_id) != owner:
            return
        loaded = self._loaded.get(project_id)
        with loaded.saving if loaded else threading.Lock():
            if self._store is not None and (project_id in self._stored or loaded):
                try:
                    self._store.delete(project_id)
                except DiskError as cause:
                    if project_id in self._stored:
                        raise UserError(f"The project was not deleted, because {cause}.") from None
            with self._lock:
                self._loaded.pop(project_id, None)
                self._stored.pop(project_id, None)
        self.links.forget(project_id)
        self._note_loss(project_id, owner, reason)

    def save_changes(self, run: Callable[..., object] | None = None) -> None:
        """Save every changed project: at once, or else through `run(task, argument)` when it is due."""
        for loaded in list(self._loaded.values()):
            if run is None:
                self._save_in_turn(loaded)
            elif loaded.next_save <= time.monotonic() and not loaded.is_saved:
                loaded.next_save = float("inf")
                run(self._save_in_turn, loaded)
        self.links.record_revocations()
        if self._store is not None:
            self._store.record_deletions()

    def expire(self) -> None:
        """Delete what has not been opened within the retention period."""
        days = self.config.workspace_days
        for entry in list(self._stored.values()):
            loaded = self._loaded.get(entry.id)
            with suppress(UserError):
                if loaded is not None and loaded.used > entry.used + _USE_SECONDS:
                    with loaded.saving:
                        self._record_use(loaded)
                elif days and loaded is None and self._clock() - entry.used > days * _DAY:
                    self.delete(entry.owner, entry.id, f"it was not opened for {days:g} days")

    def _owner_of(self, project_id: str) -> str | None:
        with self._lock:
            if loaded := self._loaded.get(project_id):
                return loaded.project.owner
            return self._stored[project_id].owner if project_id in self._stored else None

    def _load(self, project_id: str) -> OpenProject | None:
        with self._lock:
            if loaded := self._loaded.get(project_id):
                return loaded.project
            entry = self._stored.get(project_id)
        if entry is None or self._store is None:
            return None
        try:
            content = self._store.read(project_id)
        except DiskError as cause:
            raise UserError(f"The project cannot be read, because {cause}.") from None
        project = OpenProject(entry.owner, project_id)
        project.load(*read_project(content, is_own=True))
        with self._lock:
            # It may have been deleted meanwhile, or loaded by another tab.
            if project_id not in self._stored:
                return None
            return self._loaded.setdefault(
                project_id, _Loaded(project, entry.used, project.revision())
            ).project

    def _entry(self, loaded: _Loaded) -> Entry:
        project, stored = loaded.project, self._stored.get(loaded.project.id)
        nbytes = stored.nbytes if stored else 0
        return Entry(project.id, project.owner, project.name(), project.summary(), loaded.used, nbytes)

    def _record_use(self, loaded: _Loaded) -> None:
        entry = self._stored.get(loaded.project.id)
        if self._store is not None and entry is not None and entry.used < loaded.used:
            self._stored[entry.id] = entry = replace(entry, used=loaded.used)
            with suppress(DiskError):
                self._store.update(entry)

    def _save_in_turn(self, loaded: _Loaded) -> None:
        with loaded.saving:
            self._save(loaded)

    def _save(self, loaded: _Loaded) -> None:
        began, problem = time.monotonic(), ""
        try:
            if self._store is None or not self.holds(loaded.project):
                return
            if not loaded.is_saved:
                self._write(loaded, self._store)
            self._record_use(loaded)
        except DiskError as cause:
            problem = str(cause)
            if problem != loaded.problem:
                logger.error("A project was not saved, because %s.", cause)
        except Exception as failure:
            problem = "of an unexpected error, which the server's log describes"
            logger.error("A project was not saved.\n%s", describe_failure(failure))
        finally:
            now = time.monotonic()
            rest = max(_REST_PER_SECOND_SAVING * (now - began), _RETRY_SECONDS * bool(problem))
            loaded.problem, loaded.next_save = problem, now + rest

    def _write(self, loaded: _Loaded, store: Store) -> None:
        project = loaded.project
        with project.lock:
            revision, snapshot, entry = project.revision(), project.snapshot(), self._entry(loaded)
        if loaded.packed_digest != snapshot.table.digest:
            loaded.packed_table, loaded.packed_digest = pack_table(snapshot.table), snapshot.table.digest
        content = write_project(snapshot, loaded.packed_table)
        entry = replace(entry, nbytes=len(content))
        with self._lock:
            self._check_quotas(entry)
            self._being_written[entry.id] = entry
        try:
            store.write(entry, content)
            with self._lock:
                self._stored[entry.id] = entry
                self._losses.pop(entry.id, None)
        finally:
            with self._lock:
                del self._being_written[entry.id]
        loaded.saved_revision = revision

    def _check_quotas(self, entry: Entry) -> None:
        """Nothing is deleted to make room, and a project may always shrink."""
        if entry.id in self._stored and entry.nbytes <= self._stored[entry.id].nbytes:
            return
        entries = (self._stored | self._being_written | {entry.id: entry}).values()
        own_mb, all_mb = self.config.workspace_quota_mb, self.config.workspace_mb
        if sum(one.nbytes for one in entries if one.owner == entry.owner) > own_mb * MEGABYTE:
            raise DiskError(f"your projects would exceed your {own_mb:,g} MB on this server")
        if sum(one.nbytes for one in entries) > all_mb * MEGABYTE:
            raise DiskError(f"the server's workspace has reached its limit of {all_mb:,g} MB")

    def _note_loss(self, project_id: str, owner: str, reason: str) -> None:
        loss = Loss(project_id, owner, reason, self._clock())
        with self._lock:
            self._losses[project_id] = loss
            if len(self._losses) > _MOST_LOSSES:
                del self._losses[next(iter(self._losses))]
        if self._store is not None and project_id not in self._stored:
            with suppress(DiskError):
                self._store.add_loss(loss, forget_before=loss.time - 365 * _DAY)


@once
def shared_workspace() -> Workspace:
    """The server's workspace, saved in the background from now on and once more when the server stops."""
    workspace = Workspace(workspace_config(), shared_store())
    if workspace.is_on_disk:
        workspace.expire()
        # Several, so that saving a large table does not hold up the small ones.
        writers = ThreadPoolExecutor(3, thread_name_prefix="saving")
        repeat(lambda: workspace.save_changes(writers.submit), every=_SAVE_SECONDS)
        repeat(workspace.expire, every=_EXPIRE_SECONDS)
        atexit.register(workspace.save_changes)
    return workspace
