"""What the reader of a format is given, and what it hands on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from clusterprism.tables.limits import Limits
from clusterprism.tables.table import Kind, Measure, ReadOptions, Table
from clusterprism.tables.wording import Notes
from engine.parallel import Progress, ignore_progress


@dataclass(frozen=True)
class ReadContext:
    """One reading of one file."""

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    progress: Progress = ignore_progress
    limits: Limits = field(default_factory=Limits.from_environment)
    notes: Notes = field(default_factory=Notes)

    def report_splitting(self, fraction: float) -> None:
        """Splitting a file into cells is the larger part of reading it."""
        self.progress(0.7 * fraction)


@dataclass(frozen=True)
class FileFormat:
    """How to tell a format from a file's bytes, and how to read it."""

    recognises: Callable[[bytes], object]
    read: Callable[[bytes, ReadContext], Table]


@dataclass(frozen=True)
class CellGrid:
    """The cells of a text file or a sheet, titles and notes included. Empty cells are null."""

    columns: Sequence[pa.ChunkedArray]
    stored_numbers: Sequence[np.ndarray] | None = None  # a sheet's true numbers, nan for other cells
    widths: np.ndarray | None = None  # the number of fields on each line of a text file
    separator: str | None = None

    @property
    def n_rows(self) -> int:
        return len(self.columns[0]) if self.columns else 0


@dataclass(frozen=True)
class RawColumn:
    """A column not yet interpreted. `kind` and `measure` are set where the file declares them."""

    header: str
    text: pa.ChunkedArray | None
    stored_numbers: np.ndarray | None = None
    description: str = ""
    kind: Kind | None = None
    missing_words: tuple[str, ...] = ()
    measure: Measure | None = None
    value_labels: tuple[tuple[float, str], ...] = ()
    missing_labels: tuple[tuple[float, str], ...] = ()

    def __len__(self) -> int:
        return next(len(part) for part in (self.text, self.stored_numbers) if part is not None)
