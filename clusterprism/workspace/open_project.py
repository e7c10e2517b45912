"""A project while it is in memory. All of its owner's tabs that show it share this one object."""

import secrets
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any

from clusterprism.analysis import FitRecord, Spec
from clusterprism.analysis.history import Fit, follow_clusters, record_fit
from clusterprism.analysis.project import Project
from clusterprism.errors import UserError
from clusterprism.service.jobs import State
from clusterprism.service.sessions import Tickets
from clusterprism.tables import Preparation, Table
from clusterprism.tables.wording import counted

FIT_SLOT = "fit"


class OpenProject:
    """One table with its history and its jobs. It starts without a table, since a lesson has jobs too."""

    def __init__(self, owner: str, project_id: str | None = None) -> None:
        self.id = project_id or secrets.token_hex(16)
        self.owner = owner
        self.table: Table | None = None
        self.preparation: Preparation | None = None
        self.settings: Mapping[str, Any] = {}
        self.result: FitRecord | None = None
        self.shown: int | None = None
        self.removed: Fit | None = None
        self.awaited: Spec | None = None
        self.interrupted: Spec | None = None
        """The fit that was running when the project was saved, until it is started again."""
        self.is_second_try = False
        self.tickets: Tickets = {}
        self.scratch: dict[str, Any] = {}
        """What pages keep through a reload but do not save, such as an uploaded file."""
        self.lock = threading.RLock()
        self._fits: dict[int, Fit] = {}
        self._last_number = 0

    def load(self, project: Project, result: FitRecord | None) -> None:
        """Take over a saved project, whose fit on show is `result`."""
        with self.lock:
            self.table, self.preparation, self.settings = project.table, project.preparation, project.settings
            self._fits = {fit.number: fit for fit in project.fits}
            self._last_number = max(self._fits, default=0)
            self.result, self.shown, self.interrupted = result, project.shown, project.unfinished

    def snapshot(self) -> Project:
        with self.lock:
            assert self.table is not None and self.preparation is not None
            fits = tuple(self.fits())
            return Project(self.table, self.preparation, self.settings, fits, self.shown, self._unfinished())

    def revision(self) -> tuple[Any, ...]:
        """Equal at two times only if the snapshots are. It is cheap enough to poll."""
        with self.lock:
            result = self.result
            checks = list(result.checks.values()) if result else []
            entries: list[Hashable] = [(fit.number, fit.is_starred) for fit in self._fits.values()]
            return self.table, self.preparation, self.settings, result, checks, entries, self._unfinished()

    def _unfinished(self) -> Spec | None:
        # A fit that has been cut short twice may be what kills the server, so it gets no third try.
        ticket = self.tickets.get(FIT_SLOT)
        if ticket is None or self.is_second_try:
            return self.interrupted
        has_failed = ticket.state in (State.CANCELLED, State.FAILED) and not ticket.is_paused
        return None if has_failed else self.awaited

    @property
    def n_fits(self) -> int:
        return len(self._fits)

    def summary(self) -> str:
        with self.lock:
            assert self.table is not None
            parts = [counted(self.table.n_rows, "row"), counted(self.n_fits, "fit")]
            if self.result is not None and self.result.model.has_partition:
                parts.append(counted(self.result.n_clusters, "cluster"))
            return " · ".join(parts)

    def name(self) -> str:
        result, table = self.result, self.table
        return (result.title if result else "") or (table.name if table else "")

    def fits(self) -> list[Fit]:
        """The history, oldest first."""
        with self.lock:
            self._record_shown()
            return [self._fits[number] for number in sorted(self._fits)]

    def has_table(self, table: Table) -> bool:
        return self.table is not None and (self.table.digest, self.table.name) == (table.digest, table.name)

    def has_fit(self, number: int) -> bool:
        return number in self._fits

    def _record_shown(self) -> None:
        if self.result is not None and self.shown is not None:
            self._fits[self.shown] = self._fits[self.shown].updated(self.result)

    def add_fit(self, fitted: FitRecord) -> None:
        """Show a new fit, with the names, colours and words of the earlier ones where they still apply."""
        with self.lock:
            assert self.table is not None
            # It may have been computed for another visitor, under their file's name.
            result = replace(fitted, data=self.table, checks=dict(fitted.checks), colours=())
            if self.result is not None:
                earlier = sorted(self.fits(), key=lambda fit: (fit.number != self.shown, -fit.number))
                result = follow_clusters(result, earlier)
                result = result.with_title(self.result.title, self.result.report_notes)
            self._last_number += 1
            self._fits[self._last_number] = record_fit(result, self._last_number, time.time())
            self.result, self.shown = result, self._last_number

    def number_of(self, spec: Spec) -> int | None:
        """The fit that `spec` asks for, if it has been made. After a proof, the better one."""
        return self.latest(lambda made: made == spec)

    def latest(self, is_wanted: Callable[[Spec], bool]) -> int | None:
        """The number of the last fit whose Spec is wanted."""
        with self.lock:
            return max((fit.number for fit in self._fits.values() if is_wanted(fit.spec)), default=None)

    def result_of(self, number: int) -> FitRecord:
        with self.lock:
            if number == self.shown and self.result is not None:
                return self.result
            if self.table is None or number not in self._fits:
                raise UserError(f"Fit {number} has been removed. Choose another.")
            table, fit = self.table, self._fits[number]
        return fit.reopen(table)

    def show(self, number: int) -> FitRecord:
        with self.lock:
            result = self.result_of(number)
            self._record_shown()
            self.result, self.shown = result, number
            return result

    def star(self, number: int, is_starred: bool) -> None:
        with self.lock:
            if number in self._fits:
                self._fits[number] = replace(self._fits[number], is_starred=is_starred)

    def remove(self, number: int) -> None:
        """Any fit but the one on show. `restore` brings the last one back."""
        with self.lock:
            if number in self._fits and number != self.shown:
                self.removed = self._fits.pop(number)

    def restore(self) -> None:
        with self.lock:
            if self.removed is not None:
                self._fits[self.removed.number], self.removed = self.removed, None
