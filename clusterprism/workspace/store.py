"""The workspace folder: one project file each, and an SQLite index of whose they are.

A row is written before its file and removed after it, and a file is replaced in one step. So whenever the
process dies, every file is whole and has an owner.
"""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

from clusterprism.config import workspace_config
from clusterprism.errors import UserError
from clusterprism.files import DRAFT_PREFIX, write_files
from clusterprism.service.once import once

_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE projects (id TEXT PRIMARY KEY, owner TEXT, name TEXT, summary TEXT, used REAL);
CREATE TABLE links (token TEXT PRIMARY KEY, project_id TEXT, fit_number INTEGER);
CREATE TABLE losses (project_id TEXT PRIMARY KEY, owner TEXT, reason TEXT, time REAL);
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_LOCK_SECONDS = 3
_OWN_NAMES = ("projects", "index.sqlite", "lock", "lost+found")


@dataclass(frozen=True)
class Entry:
    """A project as Home lists it."""

    id: str
    owner: str
    name: str
    summary: str
    used: float
    nbytes: int = 0
    """On the disk."""


@dataclass(frozen=True)
class Link:
    """Whoever presents `token` may see one fit."""

    token: str
    project_id: str
    fit_number: int


@dataclass(frozen=True)
class Loss:
    """Why a project is gone. It keeps nothing of the project but its random id."""

    project_id: str
    owner: str
    reason: str
    time: float


class DiskError(UserError):
    """The disk refused. The message completes "This was not saved, because ..."."""


@contextmanager
def _naming_the_cause() -> Iterator[None]:
    try:
        yield
    except (OSError, sqlite3.Error, UserError) as error:
        cause = error.__cause__ if isinstance(error, UserError) else error
        words = getattr(cause, "strerror", None) or str(cause)
        raise DiskError(f"the server's disk refused ({words.lower()})") from error


class Store:
    """Every method raises DiskError if the disk refuses, and then leaves what was saved as it was."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        self._deleted: set[str] = set()
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            (folder / "projects").mkdir(mode=0o700, exist_ok=True)
            _make_private(folder)
            self._claim = _claim(folder)
            self._index = _open_index(folder / "index.sqlite")
            self._tidy()
        except (OSError, sqlite3.Error) as error:
            cause = getattr(error, "strerror", None) or error
            raise UserError(
                f"Cannot use {folder} as the workspace: {cause}. Mend that, or choose another folder."
            ) from None

    def close(self) -> None:
        self._index.close()
        if self._claim is not None:
            self._claim.close()

    def entries(self) -> list[Entry]:
        listed = [Entry(*row) for row in self._run("SELECT * FROM projects")]
        present = [entry for entry in listed if self._path(entry.id).exists()]
        return [replace(entry, nbytes=self._path(entry.id).stat().st_size) for entry in present]

    def links(self) -> list[Link]:
        return [Link(*row) for row in self._run("SELECT * FROM links")]

    def losses(self) -> list[Loss]:
        return [Loss(*row) for row in self._run("SELECT * FROM losses ORDER BY time")]

    def read(self, project_id: str) -> bytes:
        with _naming_the_cause():
            return self._path(project_id).read_bytes()

    def write(self, entry: Entry, content: bytes) -> None:
        path = self._path(entry.id)
        if not path.exists():
            self.update(entry)
        with _naming_the_cause():
            write_files({path: content})
        self.update(entry)

    def update(self, entry: Entry) -> None:
        self._run("REPLACE INTO projects VALUES (?, ?, ?, ?, ?)", *astuple(entry)[:5])

    def delete(self, project_id: str) -> None:
        # The file goes first, since a full disk has no room to change the index.
        with _naming_the_cause():
            self._path(project_id).unlink(missing_ok=True)
        self._deleted.add(project_id)
        self.record_deletions()

    def record_deletions(self) -> None:
        """A row without a file is no project, so a refusal only puts this off."""
        with suppress(DiskError):
            for project_id in list(self._deleted):
                self._run("DELETE FROM links WHERE project_id = ?", project_id)
                self._run("DELETE FROM projects WHERE id = ?", project_id)
                self._deleted.discard(project_id)

    def add_link(self, link: Link) -> None:
        self._run("INSERT INTO links VALUES (?, ?, ?)", *astuple(link))

    def remove_link(self, token: str) -> None:
        self._run("DELETE FROM links WHERE token = ?", token)

    def add_loss(self, loss: Loss, forget_before: float) -> None:
        self._run("DELETE FROM losses WHERE time < ?", forget_before)
        self._run("REPLACE INTO losses VALUES (?, ?, ?, ?)", *astuple(loss))

    def _path(self, project_id: str) -> Path:
        return self.folder / "projects" / f"{project_id}.prism"

    def _run(self, statement: str, *values: object) -> list[tuple]:
        with _naming_the_cause(), self._lock:
            return self._index.execute(statement, values).fetchall()

    def _tidy(self) -> None:
        """Remove what a killed process left half done. A read-only disk keeps it, which does no harm."""
        with suppress(OSError, DiskError):
            for draft in (self.folder / "projects").glob(f"{DRAFT_PREFIX}*"):
                draft.unlink()
            for (project_id,) in self._run("SELECT id FROM projects UNION SELECT project_id FROM links"):
                if not self._path(project_id).exists():
                    self.delete(project_id)


def _make_private(folder: Path) -> None:
    """The index holds the links' tokens. A folder that has other uses, as /tmp has, keeps its mode."""
    modes = {folder / "projects": 0o700, folder / "index.sqlite": 0o600}
    if all(path.name.startswith(_OWN_NAMES) for path in folder.iterdir()):
        modes[folder] = 0o700
    with suppress(OSError):
        (folder / "index.sqlite").touch(0o600)
    for path, mode in modes.items():
        # The disk may be read-only, or a volume may belong to another user.
        with suppress(OSError):
            path.chmod(mode)


def _open_index(path: Path) -> sqlite3.Connection:
    index = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    # Or a deleted project's name would stay in the file's free pages.
    index.execute("PRAGMA secure_delete = ON")
    (version,) = index.execute("PRAGMA user_version").fetchone()
    if version > _VERSION:
        raise UserError(f"A newer ClusterPrism wrote the workspace {path.parent}. Update ClusterPrism.")
    if not version:
        index.executescript(_SCHEMA)
    return index


def _claim(folder: Path) -> sqlite3.Connection | None:
    """Keep other servers out. SQLite's lock works on every system, and ends with the process."""
    try:
        claim = sqlite3.connect(folder / "lock", _LOCK_SECONDS, isolation_level=None, check_same_thread=False)
        claim.execute("PRAGMA journal_mode = OFF")
        claim.execute("BEGIN EXCLUSIVE")
    except sqlite3.OperationalError as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise UserError(
                f"Another ClusterPrism is using the workspace {folder}. Stop it, or choose another folder."
            ) from None
        return None
    return claim


@once
def shared_store() -> Store | None:
    """The server's workspace folder; None if it has none, and so must leave the disk alone."""
    folder = workspace_config().workspace
    return Store(Path(folder).expanduser().resolve()) if folder else None
