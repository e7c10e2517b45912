"""A compressed file, or a zip archive with a table among its files."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from clusterprism.errors import UserError
from clusterprism.tables.limits import MEGABYTE
from clusterprism.tables.raw import ReadContext
from clusterprism.tables.table import Table
from clusterprism.tables.wording import listed, quoted

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ\x00": lzma}
_DOCUMENT_PART = re.compile(r"(?i)\[content_types\]\.xml|(?:xl[/\\])?workbook\.(?:xml|bin)|content\.xml")
_ASIDE = re.compile(
    r"(?i)__MACOSX/.*|(?:.*/)?(?:\.[^/]*|thumbs\.db|(?:read.?me|licen[cs]e)[^/]*|index|datapackage\.json"
    r"|.*\.(?:pdf|md|docx?|rtf|pptx?|html?|xml|png|jpe?g|gif|svg|names|info|sps|do|sas|r|py|ipynb|sql|log))|.*/"
)
_ABOUT_THE_DATA = re.compile(
    r"(?i)meta.?data|code.?book|dictionary|schema|glossary|description|documentation|citation|changelog|manifest"
    r"|(?<![a-z])(?:notes|footnotes|flags|symbols|variables|labels|about)(?![a-z])"
)
_SHEET_OF = " > "
_DAMAGED = "The archive is damaged or cut off. Pack or download it again."


def member_names(data: bytes) -> list[str]:
    """The files in a zip archive; none if it is no archive or a damaged one."""
    try:
        return zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP) else []
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return []


def is_archive(data: bytes) -> bool:
    """Workbooks and other documents are zip files too, but no archives."""
    if names := member_names(data):
        return not any(_DOCUMENT_PART.fullmatch(name) or name.endswith(".iwa") for name in names)
    return any(re.match(signature, data) for signature in _STREAMS)


def read_packed(data: bytes, context: ReadContext, read: Callable[[bytes, ReadContext], Table]) -> Table:
    """The table inside. A zip archive's other tables are offered as its `sheets`."""
    for signature, module in _STREAMS.items():
        if re.match(signature, data):
            context.notes.add("The file was compressed, and has been unpacked.")
            return read(_unpacked(partial(module.open, io.BytesIO(data)), context), context)
    archive = zipfile.ZipFile(io.BytesIO(data))
    members = {
        member.filename: member for member in archive.infolist() if not _ASIDE.fullmatch(member.filename)
    }
    if any(PurePosixPath(name).name == "project.json" for name in members):
        raise UserError("The file is a ClusterPrism project, not a table. Open it as a project (.prism).")
    if not members:
        raise UserError("The zip archive holds no table. Choose one that does.")
    name, sheet = _chosen(members, context)
    if members[name].flag_bits & 1:
        raise UserError("The zip archive is protected by a password. Unpack it first.")
    context.limits.check_unpacked(members[name].file_size)
    inner = replace(context, options=replace(context.options, sheet=sheet))
    table = read(_unpacked(partial(archive.open, members[name]), context), inner)
    if len(members) == 1:
        return table
    if sheet is not None and not table.sheets:
        raise UserError(f"The zip archive has no table {quoted(sheet)}. Choose among {listed(members, 12)}.")
    own = [f"{name}{_SHEET_OF}{title}" for title in table.sheets] or [name]
    return replace(
        table,
        sheets=tuple(choice for member in members for choice in (own if member == name else [member])),
        sheet=f"{name}{_SHEET_OF}{table.sheet}" if table.sheets else name,
        options=context.options,
    )


def _chosen(members: dict[str, zipfile.ZipInfo], context: ReadContext) -> tuple[str, str | None]:
    """The file to read, and the sheet that was asked for in it."""
    asked = context.options.sheet
    wanted, _, sheet = (asked or "").partition(_SHEET_OF)
    named = [name for name in members if name == wanted] or [
        name for name in members if PurePosixPath(name).name == wanted
    ]
    tables = [name for name in members if not _ABOUT_THE_DATA.search(PurePosixPath(name).name)]
    choices = named or tables or list(members)
    name = max(choices, key=lambda name: members[name].file_size)
    read = f"Read {quoted(PurePosixPath(name).name)} from the zip archive."
    if others := [other for other in choices if other != name]:
        read += f" It is the largest table, but there is also {listed(others)}. Choose another as the sheet."
    context.notes.add(read, doubt=bool(others))
    return name, (sheet or None) if named else asked


def _unpacked(open_packed: Callable[[], IO[bytes]], context: ReadContext) -> bytes:
    """No more is unpacked than the limit allows."""
    unpacked = io.BytesIO()
    try:
        with open_packed() as packed:
            while block := packed.read(4 * MEGABYTE):
                unpacked.write(block)
                context.limits.check_unpacked(unpacked.tell())
                context.progress(0.0)
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, NotImplementedError):
        raise UserError(_DAMAGED) from None
    return unpacked.getvalue()
