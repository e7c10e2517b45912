"""Reads one sheet of a workbook, as a process of its own.

A small workbook can ask for gigabytes (one cell far from the table is enough), and calamine aborts
its process when it gets none. So it runs here, under a cap. The workbook comes on standard input and the
request as a JSON argument. The answer is JSON lines: a summary, then the rows. This file imports nothing of
the project's, so that it starts at once.
"""

import contextlib
import datetime
import io
import json
import sys
from itertools import islice
from typing import Any

import python_calamine as calamine


def _cap_memory(n_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (n_bytes, n_bytes))


def _substance(sheet: calamine.CalamineSheet) -> float:
    """Roughly how much data a sheet holds. Numbers count for more than words, which may be a cover note."""
    rows = list(islice(sheet.iter_rows(), 50)) if sheet.height else []
    weight = sum(1 if isinstance(cell, str) else 5 for row in rows for cell in row if cell != "")
    return weight * sheet.height / max(len(rows), 1)


def _choose_sheet(workbook: calamine.CalamineWorkbook, names: list[str]) -> str:
    """The first visible sheet that is not dwarfed by another."""
    hidden = {
        sheet.name for sheet in workbook.sheets_metadata if sheet.visible != calamine.SheetVisibleEnum.Visible
    }
    names = [name for name in names if name not in hidden] or names
    if len(names) == 1:
        return names[0]
    sizes = [_substance(workbook.get_sheet_by_name(name)) for name in names]
    return next(name for name, size in zip(names, sizes, strict=True) if size >= max(sizes) / 3)


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        seconds, thousandths = divmod(round(abs(cell.total_seconds()) * 1000), 1000)
        sign, fraction = "-" * (cell.total_seconds() < 0), f".{thousandths:03}".rstrip(".0")
        return f"{sign}{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"
    return str(cell)


def _answer(request: dict[str, Any]) -> None:
    workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    names = [
        sheet.name for sheet in workbook.sheets_metadata if sheet.typ == calamine.SheetTypeEnum.WorkSheet
    ]
    name = request["sheet"] or _choose_sheet(workbook, names)
    if name not in names:
        print(json.dumps({"fault": "no_sheet", "sheets": names}))
        return
    sheet = workbook.get_sheet_by_name(name)
    n_rows = sheet.end[0] + 1 if sheet.end else 0
    print(
        json.dumps({"sheets": names, "sheet": name, "n_rows": n_rows, "n_columns": sheet.width}), flush=True
    )
    for row in sheet.iter_rows() if n_rows else ():
        print(json.dumps(row, default=_as_text))


if __name__ == "__main__":
    asked = json.loads(sys.argv[1])
    _cap_memory(asked["memory"])
    try:
        _answer(asked)
    except calamine.PasswordError:
        print(json.dumps({"fault": "password"}))
    except (calamine.CalamineError, OSError, ValueError) as error:
        if "limit exceeded" in str(error):
            sys.exit(1)
        print(json.dumps({"fault": "damaged"}))
