"""The project file: a ZIP of JSON, an Arrow table and NumPy arrays, defined in docs/project-file.md."""

import io
import json
import math
import zipfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.lib import format as npy

from clusterprism.analysis.history import Fit, dump_entry, load_entry, record_fit
from clusterprism.analysis.migrations import FORMAT, migrated
from clusterprism.analysis.record import FitRecord
from clusterprism.analysis.saved_fit import calling_damaged, dump_spec, load_fit, load_spec
from clusterprism.analysis.spec import Spec
from clusterprism.config import MEGABYTE
from clusterprism.errors import UserError
from clusterprism.models import MODELS, SETTINGS
from clusterprism.tables import Limits, Preparation, Table, table_from_bytes, table_to_bytes
from clusterprism.tables.wording import valid_text

PROJECT_SUFFIX = ".prism"

_APPLICATION = "ClusterPrism"
_MANIFEST, _TABLE = "project.json", "table.arrow"
_ARRAY, _NUMBER = "$array", "$number"
# A fixed date makes the same result give the same bytes.
_DATE = (1980, 1, 1, 0, 0, 0)
_NOT_A_PROJECT = f"This is not a ClusterPrism project. Choose a {PROJECT_SUFFIX} file saved by ClusterPrism."
# A cell may be stored as a number and as text, whose end takes four bytes more.
_EXTRA_BYTES_PER_CELL = 13


@dataclass(frozen=True, eq=False)
class Project:
    """A table and the work done on it."""

    table: Table
    preparation: Preparation
    settings: Mapping[str, Any]
    """With `preparation`, what the next fit would be."""
    fits: tuple[Fit, ...] = ()
    """Oldest first."""
    shown: int | None = None
    """The number of the fit on show."""
    unfinished: Spec | None = None
    """A fit that was still running."""


def project_of(result: FitRecord) -> Project:
    """A project with this one fit."""
    settings = {"model": result.spec.model_id} | result.spec.settings
    return Project(result.data, result.spec.preparation, settings, (record_fit(result, 1),), 1)


def save_project(result: FitRecord) -> bytes:
    """Everything needed to show `result` and its checks again without fitting, and to assign new rows."""
    return write_project(project_of(result))


def pack_table(table: Table) -> bytes:
    """The slow part of `write_project`, which a caller who saves often can keep."""
    return _with_members(b"", {_TABLE: table_to_bytes(table)})


def write_project(project: Project, packed_table: bytes | None = None) -> bytes:
    """The file. The fit on show stands at the top of the manifest, where format 1 had its only one."""
    table = project.table
    members: dict[str, bytes] = {}
    manifest = {"application": _APPLICATION, "format": FORMAT, "shape": [table.n_rows, len(table.columns)]}
    for fit in project.fits:
        if fit.number == project.shown:
            manifest |= dump_entry(fit, with_outline=False)
    manifest |= {
        "history": [dump_entry(fit) for fit in project.fits if fit.number != project.shown],
        "next": {"preparation": project.preparation.to_dict(), "settings": dict(project.settings)},
        "unfinished": project.unfinished and dump_spec(project.unfinished),
    }
    text = json.dumps(_without_arrays(manifest, members), indent=1, allow_nan=False)
    return _with_members(packed_table or pack_table(table), {_MANIFEST: text.encode()} | members)


def history_can_be_opened(project: Project) -> bool:
    """Whether the earlier fits leave the file within the limits for uploading and unpacking."""
    members: dict[str, bytes] = {}
    earlier = [dump_entry(fit) for fit in project.fits if fit.number != project.shown]
    size = len(json.dumps(_without_arrays(earlier, members), indent=1)) + sum(map(len, members.values()))
    limits = Limits.from_environment()
    return size + project.table.nbytes <= min(limits.max_file_mb, limits.max_unpacked_mb) * MEGABYTE


def read_project(data: bytes, *, is_own: bool = False) -> tuple[Project, FitRecord | None]:
    """The project and its fit on show. Nothing is fitted, and nothing in the file is executed.

    `is_own` is for a file that never left this server, which needs no limit on unpacking.
    """
    if not data.startswith(b"PK"):
        raise UserError(_NOT_A_PROJECT)
    with calling_damaged(unless=UserError), zipfile.ZipFile(io.BytesIO(data)) as archive:
        manifest = _read_manifest(archive, is_own)
        shape = (0, 0) if is_own else _check_size(archive, manifest)
        table = table_from_bytes(archive.read(_TABLE))
        if shape not in ((0, 0), (table.n_rows, len(table.columns))):
            raise ValueError("not the shape that was declared")
        _check_text(manifest, table.notes, table.doubts, [column.settings() for column in table.columns])
        # However often the manifest names an array, it is unpacked once.
        saved = _with_arrays(manifest, cache(lambda name: _read_array(archive.read(name))))
        return _restore(migrated(saved), table.renamed(valid_text(table.name)))


def open_project(data: bytes, fit: int | None = None) -> FitRecord:
    """The saved result: the one that was on show, or the fit of this number in the project's history."""
    project, result = read_project(data)
    if result is None:
        raise UserError("The project holds a table but no fit. Open it in the dashboard and fit it there.")
    if fit is None or fit == project.shown:
        return result
    by_number = {earlier.number: earlier for earlier in project.fits}
    if fit not in by_number:
        raise UserError(f"The project has no fit {fit!r}. Choose among {', '.join(map(str, by_number))}.")
    return by_number[fit].reopen(project.table)


def _with_members(archived: bytes, members: dict[str, bytes]) -> bytes:
    sink = io.BytesIO(archived)
    with zipfile.ZipFile(sink, "a") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name, _DATE), content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return sink.getvalue()


def _check_size(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> tuple[int, int]:
    """The limit on unpacking leaves out what storing adds, so any table within the limits opens again."""
    limits = Limits.from_environment()
    n_rows, n_columns = map(int, manifest.get("shape", (0, 0)))
    limits.check_shape(n_rows, n_columns)
    added = _EXTRA_BYTES_PER_CELL * n_rows * (n_columns + 2)
    limits.check_unpacked(sum(member.file_size for member in archive.infolist()) - added)
    return n_rows, n_columns


def _check_text(*values: object) -> None:
    """JSON can spell half a character, which nothing could then print."""
    json.dumps(values, ensure_ascii=False).encode()


def _read_manifest(archive: zipfile.ZipFile, is_own: bool) -> dict[str, Any]:
    if _MANIFEST not in archive.namelist():
        raise UserError(_NOT_A_PROJECT)
    if not is_own:
        Limits.from_environment().check_unpacked(archive.getinfo(_MANIFEST).file_size)
    manifest = json.loads(archive.read(_MANIFEST))
    if not isinstance(manifest, dict) or manifest.get("application") != _APPLICATION:
        raise UserError(_NOT_A_PROJECT)
    if manifest["format"] > FORMAT:
        raise UserError(
            f"The project was saved by a newer ClusterPrism (format {manifest['format']}; this one reads up "
            f"to {FORMAT}). Update ClusterPrism to open it."
        )
    return manifest


def _restore(saved: dict[str, Any], table: Table) -> tuple[Project, FitRecord | None]:
    fits = [load_entry(entry, table) for entry in saved["history"]]
    result, shown = None, None
    if "model" in saved or fits:
        result = load_fit(saved, table)
        fits.append(load_entry(saved, table, result))
        shown = fits[-1].number
    if len({fit.number for fit in fits}) < len(fits):
        raise ValueError("two fits of one number")
    upcoming = saved["next"]
    preparation = Preparation.from_dict(upcoming["preparation"])
    if not {name for name, _ in preparation.roles} <= set(table.names):
        raise ValueError("the preparation of another table")
    unfinished = load_spec(saved["unfinished"], table) if saved.get("unfinished") else None
    fits.sort(key=lambda fit: fit.number)
    settings = _usable_settings(upcoming["settings"])
    return Project(table, preparation, settings, tuple(fits), shown, unfinished), result


def _usable_settings(saved: dict[str, Any]) -> dict[str, Any]:
    """A form may have been saved half filled in, which must not cost the project."""
    settings: dict[str, Any] = {"model": saved["model"]} if saved.get("model") in MODELS else {}
    for name in saved.keys() & SETTINGS.keys():
        with suppress(UserError):
            settings[name] = SETTINGS[name].checked(saved[name])
    return settings


def _without_arrays(value: Any, members: dict[str, bytes]) -> Any:
    """Strict JSON values: arrays move to `members`, and numbers that JSON lacks are spelled out."""
    if isinstance(value, np.ndarray):
        sink, name = io.BytesIO(), f"arrays/{len(members) + 1}.npy"
        npy.write_array(sink, np.asarray(value, order="C"), version=(1, 0), allow_pickle=False)
        members[name] = sink.getvalue()
        return {_ARRAY: name}
    if isinstance(value, dict):
        return {key: _without_arrays(item, members) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, members) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {_NUMBER: str(value)}
    return value


def _with_arrays(value: Any, read: Callable[[str], np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_with_arrays(item, read) for item in value]
    if not isinstance(value, dict):
        return value
    if value.keys() == {_ARRAY}:
        return read(value[_ARRAY])
    if value.keys() == {_NUMBER}:
        return float(value[_NUMBER])
    return {key: _with_arrays(item, read) for key, item in value.items()}


def _read_array(content: bytes) -> np.ndarray:
    """Unlike `np.load`, this allocates no more than the bytes that are really there."""
    stream = io.BytesIO(content)
    npy.read_magic(stream)
    shape, is_fortran, dtype = npy.read_array_header_1_0(stream)
    if is_fortran or dtype.kind not in "biuf":
        raise ValueError("not a plain array of numbers")
    return np.frombuffer(content, dtype, offset=stream.tell()).reshape(shape).copy()
