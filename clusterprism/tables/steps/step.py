"""What every step has in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, is_dataclass, replace
from datetime import date
from typing import Any, ClassVar, Self, get_type_hints

import pandas as pd
from pydantic import TypeAdapter

from clusterprism.tables.table import Column, Table
from clusterprism.tables.wording import Notes


@dataclass(frozen=True)
class Anew:
    """What may be given with new rows."""

    seconds: tuple[Table, ...] = ()
    """Newer copies of the tables that were joined."""
    as_of: date | None = None
    """The day that recency counts back from."""
    earlier: tuple[Table, ...] = ()
    """Logs of the time before a new log."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Step(ABC):
    """A change from one table to another, with all that it learnt from the table that it was fitted on.

    Its fields are saved in a project, so they hold only text, numbers, tuples and dataclasses of those.
    """

    kind: ClassVar[str]
    """Its name in a project file."""
    second: Table | None = None
    """A table that it looks rows up in, which is saved with it."""

    @abstractmethod
    def apply(self, table: Table, anew: Anew | None = None) -> Table:
        """The table after the step. `anew` is given for new rows, and None for the fitted ones."""

    @abstractmethod
    def is_done(self, table: Table) -> bool:
        """Whether new rows already are as this step would make them."""

    @property
    @abstractmethod
    def sentence(self) -> str:
        """What it does, in words."""

    @property
    @abstractmethod
    def call(self) -> tuple[str, dict[str, Any]]:
        """The function of `clusterprism` that fits it again, and the arguments that follow the tables."""

    @property
    def skewed(self) -> tuple[str, ...]:
        """The columns it made that are best clustered on a logarithmic scale."""
        return ()

    @property
    def fractions(self) -> tuple[str, ...]:
        """The columns it made that are shares from 0 to 1."""
        return ()

    def made(self, source: Table, columns: Iterable[Column], notes: Notes, index: pd.Index | None) -> Table:
        """The table that this step makes of `source`."""
        return replace(
            source,
            columns=tuple(columns),
            notes=(*source.notes, *notes.sentences()),
            doubts=(*source.doubts, *notes.sentences(only_doubts=True)),
            frame_index=index,
            steps=(*source.steps, self),
        )

    def settings(self) -> dict[str, Any]:
        """Everything but `second`, as JSON values."""
        own = {field.name: getattr(self, field.name) for field in fields(self) if field.name != "second"}
        return {"kind": self.kind} | {name: _plain(value) for name, value in own.items()}

    @classmethod
    def from_settings(cls, saved: dict[str, Any], second: Table | None) -> Self:
        """What `settings` gave. Raises ValueError, KeyError or TypeError if it is damaged."""
        types = get_type_hints(cls)
        own = {
            name: TypeAdapter(types[name]).validate_python(saved[name]) for name in saved.keys() - {"kind"}
        }
        return cls(second=second, **own)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return asdict(value) if is_dataclass(value) and not isinstance(value, type) else value
