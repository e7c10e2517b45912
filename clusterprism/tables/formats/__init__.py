"""The file formats. A new one takes a module with a `FORMAT`, and a place in the list here."""

from clusterprism.tables.formats import arff, delimited, parquet, records, statistical, unreadable, workbook
from clusterprism.tables.raw import FileFormat

# The first that recognises a file reads it. Text has no signature, so it takes what is left.
FORMATS = (
    unreadable.FORMAT,
    workbook.FORMAT,
    parquet.FORMAT,
    statistical.FORMAT,
    arff.FORMAT,
    records.FORMAT,
    delimited.FORMAT,
)


def format_of(data: bytes) -> FileFormat:
    return next(candidate for candidate in FORMATS if candidate.recognises(data))
