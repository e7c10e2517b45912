"""Excel and OpenDocument workbooks: from one sheet to a grid of cells."""

import io
import json
import os
import subprocess
import sys
import threading
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import IO, Any, cast

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.errors import UserError
from clusterprism.tables.cells import format_numbers, strings
from clusterprism.tables.formats.delimited import table_in_grid
from clusterprism.tables.layout.edges import EDGE_ROWS
from clusterprism.tables.limits import MEGABYTE, Limits, refusal
from clusterprism.tables.raw import CellGrid, FileFormat, ReadContext
from clusterprism.tables.table import Table
from clusterprism.tables.wording import listed, quoted
from engine.parallel import Progress

_WORKER = Path(__file__).with_name("workbook_worker.py")
_WORKER_CAPS_ITSELF = sys.platform == "linux"
_BLOCK_CELLS = 2**18
_DAMAGED = "The workbook is damaged or cut off. Save it again from the spreadsheet, or download it again."


def _read(data: bytes, context: ReadContext) -> Table:
    """The table in one sheet. Row i of its grid is row i + 1 of the sheet."""
    sheet, limits = context.options.sheet, context.limits
    if data.startswith(b"PK"):
        _check_archive(data, limits)
    memory = (2 * limits.max_unpacked_mb + 256) * MEGABYTE + 2 * len(data)
    with subprocess.Popen(
        [sys.executable, "-P", str(_WORKER), json.dumps({"sheet": sheet, "memory": memory})],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env={**os.environ, "RUST_BACKTRACE": "0"},
    ) as worker:
        try:
            if not _WORKER_CAPS_ITSELF:
                threading.Thread(target=_watch_memory, args=(worker, memory), daemon=True).start()
            # On Windows, a broken pipe is a plain OSError.
            with suppress(OSError), cast(IO[bytes], worker.stdin) as pipe:
                pipe.write(data)
            answers = _answers(worker, sheet, limits)
            summary = next(answers)
            limits.check_shape(summary["n_rows"], summary["n_columns"], 2 * EDGE_ROWS)
            if not summary["n_rows"]:
                raise UserError(
                    f"The sheet {quoted(summary['sheet'])} is empty. Choose another sheet or file."
                )
            grid = _to_grid(answers, summary["n_rows"], summary["n_columns"], context.report_splitting)
        finally:
            worker.kill()
    if len(summary["sheets"]) > 1:
        others = [name for name in summary["sheets"] if name != summary["sheet"]]
        context.notes.add(
            f"Read the sheet {quoted(summary['sheet'])}. The workbook also has {listed(others)}."
        )
    return replace(table_in_grid(grid, context), sheet=summary["sheet"], sheets=tuple(summary["sheets"]))


def _watch_memory(worker: "subprocess.Popen[bytes]", n_bytes: int) -> None:
    """End the worker once it holds too much. In a venv on Windows, Python is a launcher's child."""
    with suppress(psutil.Error):
        launched = psutil.Process(worker.pid)
        while worker.poll() is None:
            for process in (launched, *launched.children()):
                if process.memory_info().rss > n_bytes:
                    process.kill()
            time.sleep(0.05)


def _check_archive(data: bytes, limits: Limits) -> None:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise UserError(_DAMAGED) from None
    limits.check_unpacked(sum(member.file_size for member in members))


def _answers(worker: "subprocess.Popen[bytes]", sheet: str | None, limits: Limits) -> Iterator[Any]:
    """The worker's lines. A fault, or its death, is raised as what the user can do about it."""
    n_bytes = 0
    for line in cast(IO[bytes], worker.stdout):
        n_bytes += len(line)
        limits.check_unpacked(n_bytes)
        if not line.endswith(b"\n"):
            break
        answer = json.loads(line)
        if isinstance(answer, dict) and "fault" in answer:
            raise UserError(_explain(answer, sheet))
        yield answer
    if worker.wait() != 0:
        raise refusal(
            "The workbook is damaged, or needs more memory than the limit allows",
            "max_unpacked_mb",
            "Delete any stray cells far from the table, or save the sheet as CSV",
        )


def _explain(answer: dict[str, Any], sheet: str | None) -> str:
    if answer["fault"] == "no_sheet":
        return (
            f"The workbook has no sheet {quoted(sheet or '')}. Choose among {listed(answer['sheets'], 12)}."
        )
    if answer["fault"] == "password":
        return "The workbook is protected by a password. Save a copy without one."
    return _DAMAGED


def _to_grid(rows: Iterator[list[Any]], height: int, width: int, progress: Progress) -> CellGrid:
    texts: list[list[pa.Array]] = [[] for _ in range(width)]
    numbers: list[list[np.ndarray]] = [[] for _ in range(width)]
    while block := list(islice(rows, max(_BLOCK_CELLS // width, 1))):
        progress(sum(map(len, numbers[0])) / height)
        for position, cells in enumerate(zip(*(row[-width:] for row in block), strict=True)):
            stored = np.array([cell if type(cell) in (float, int) else np.nan for cell in cells], dtype=float)
            stored[np.isinf(stored)] = np.nan
            typed = strings([_text(cell) for cell in cells])
            texts[position].extend(pc.coalesce(typed, format_numbers(stored)).chunks)
            numbers[position].append(stored)
    return CellGrid(
        [pa.chunked_array(chunks) for chunks in texts], [np.concatenate(parts) for parts in numbers]
    )


def _text(cell: Any) -> str | None:
    if isinstance(cell, bool):
        return str(cell).upper()
    return cell if isinstance(cell, str) and cell.strip() else None


FORMAT = FileFormat(lambda data: data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\xd0\xcf\x11\xe0")), _read)
