import bz2
import datetime
import gzip
import io
import lzma
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlwt

from clusterprism.errors import UserError
from clusterprism.tables import Kind, Role, default_preparation, export_rows, prepare, table_from_frame
from tests.tables.reading import read, said, values

FRAME = pd.DataFrame(
    {
        "id": ["007", "010", "123", "200"],
        "x": [1.234, -2.5, np.nan, 4.125],
        "count": [3, 1, 4, 1],
        "kind": ["a", "b", "a", "b"],
        "seen": pd.to_datetime(["2024-01-05", "2024-02-06", "2024-03-07", "2024-04-08"]),
    }
)


def workbook(sheets, engine="xlsxwriter", **options):
    sink = io.BytesIO()
    with pd.ExcelWriter(sink, engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False, **options)
    return sink.getvalue()


def old_excel(frame):
    book, sink = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for row, cells in enumerate([frame.columns, *frame.to_numpy().tolist()]):
        for position, cell in enumerate(cells):
            if pd.notna(cell):
                date = isinstance(cell, datetime.datetime)
                sheet.write(
                    row, position, cell, xlwt.easyxf(num_format_str="YYYY-MM-DD" if date else "General")
                )
    book.save(sink)
    return sink.getvalue()


@pytest.fixture
def statistical(tmp_path):
    def write(writer, frame, **options):
        writer(frame, str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return write


@pytest.fixture(params=["xlsx", "ods", "xls", "parquet", "zsav", "dta"])
def file(request, statistical):
    return {
        "xlsx": lambda: workbook({"Data": FRAME}),
        "ods": lambda: workbook({"Data": FRAME}, "odf"),
        "xls": lambda: old_excel(FRAME),
        "parquet": FRAME.to_parquet,
        "zsav": lambda: statistical(pyreadstat.write_sav, FRAME, compress=True),
        "dta": lambda: statistical(pyreadstat.write_dta, FRAME),
    }[request.param]()


def test_every_format_gives_the_same_table(file):
    table = read(file)
    assert table.names == tuple(FRAME)
    assert values(table) == [1.234, -2.5, None, 4.125]
    assert table.cells()["id"].tolist() == ["007", "010", "123", "200"]
    assert table.cells()["count"].tolist() == ["3", "1", "4", "1"]
    roles = [Role.ROW_NAME, Role.NUMERIC, Role.NUMERIC, Role.CATEGORICAL, Role.IGNORED]
    assert [column.role for column in table.columns] == roles
    assert table.column("seen").kind is Kind.DATE


def test_every_format_is_refused_when_cut_off(file):
    with pytest.raises(UserError, match="damaged"):
        read(file[: len(file) // 3])


def test_the_sheet_with_the_data_is_chosen_and_another_can_be():
    notes = pd.DataFrame({"Read me": ["The data are on the next sheet."]})
    data = workbook(
        {"Cover": notes, "Data": FRAME, "Copy": FRAME.assign(x=[5, 6, 7, 9]), "Blank": pd.DataFrame()}
    )
    table = read(data)
    assert (table.sheet, table.sheets) == ("Data", ("Cover", "Data", "Copy", "Blank"))
    assert said(table.notes, '"Data"', '"Copy"')
    assert values(read(data, sheet="Copy")) == [5, 6, 7, 9]
    for sheet, cause in (("Other", 'no sheet "Other"'), ("Blank", "is empty")):
        with pytest.raises(UserError, match=cause):
            read(data, sheet=sheet)


def test_a_table_away_from_the_corner_keeps_the_sheets_row_numbers():
    data = workbook({"Data": FRAME}, startrow=3, startcol=2)
    assert read(data).names == read(data, header_row=4).names == tuple(FRAME)
    assert read(data).n_rows == 4


def test_a_sheets_true_numbers_are_not_reread_with_the_decimal_mark_of_its_text():
    table = read(workbook({"Data": pd.DataFrame({"x": [1.234, "2,5", 3.125, "1.000,5"], "y": [1, 5, 2, 4]})}))
    assert values(table) == [1.234, 2.5, 3.125, 1000.5]


def test_spss_labels_and_declared_missing_values(statistical):
    frame = pd.DataFrame({"q": [2, 1, 9, 2, 1.0], "age": [30, -99, 41, 52, 28.0], "scale": [1, 3, 5, 2, 4.0]})
    data = statistical(
        pyreadstat.write_sav,
        frame,
        column_labels={"q": "Do you agree?"},
        variable_value_labels={"q": {1: "yes", 2: "no", 9: "refused"}, "scale": {1: "low", 5: "high"}},
        missing_ranges={"q": [9], "age": [{"lo": -100, "hi": -1}]},
    )
    table = read(data)
    preparation = default_preparation(table)
    features = prepare(table, preparation).features
    assert features.to_dict("list") == {"q": ["no", "no", "yes"], "age": [30, 52, 28], "scale": [1, 2, 4]}
    assert list(features["q"].cat.categories) == ["yes", "no"]
    assert table.column("q").description == "Do you agree?"
    assert not table.doubts
    assert prepare(table, preparation.with_roles({"q": Role.NUMERIC})).features["q"].tolist() == [2, 2, 1]
    assert export_rows(table, pd.DataFrame())["age"].tolist()[1] == "-99"


def test_a_limit_is_named_for_an_spss_file_too(statistical, monkeypatch):
    monkeypatch.setenv("CLUSTERPRISM_MAX_ROWS", "3")
    with pytest.raises(UserError, match="limit of 3 rows"):
        read(statistical(pyreadstat.write_sav, FRAME))


def test_stata_labels_and_extended_missing_values(statistical):
    frame = pd.DataFrame({"q": [2, 1, 2, 1], "x": [1.5, "a", 2.5, 4.0]})
    labels = {"q": {1: "yes", 2: "no"}}
    table = read(
        statistical(
            pyreadstat.write_dta, frame, variable_value_labels=labels, missing_user_values={"x": ["a"]}
        )
    )
    assert table.cells()["q"].tolist() == ["no", "yes", "no", "yes"]
    assert values(table) == [1.5, None, 2.5, 4]


def test_parquet_keeps_its_index_long_integers_and_odd_types():
    frame = pd.DataFrame(
        {
            "x": np.array([4.8, np.inf, 1.1], dtype="float32"),
            "account": [2**62 + 1, 2**62 + 2, 2**62 + 7],
            "flag": [True, False, True],
            "tags": [[1], [2, 3], []],
            "kind": pd.Categorical(["u", "v", "u"]),
        },
        index=["p", "q", "r"],
    )
    table = read(frame.to_parquet())
    assert values(table) == [4.8, None, 1.1]
    assert table.cells()["account"][0] == str(2**62 + 1)
    prepared = prepare(
        table, default_preparation(table).with_roles({"x": Role.IGNORED, "tags": Role.IGNORED})
    )
    assert (list(prepared.row_names), list(prepared.features)) == (["p", "q", "r"], ["flag", "kind"])


def test_parquet_with_broken_text_is_refused():
    data = pd.DataFrame({"x": ["alpha", "bravo"]}).to_parquet(compression=None)
    with pytest.raises(UserError, match="damaged"):
        read(data.replace(b"bravo", b"br\xffvo"))


def test_a_frame_keeps_its_declared_categories_and_is_copied():
    frame = pd.DataFrame({"x": [1.5, 2, 4, 8], "q": pd.Categorical([10, 2, 2, 10])})
    table = table_from_frame(frame, "frame")
    frame.loc[0, "x"] = 99
    features = prepare(table, default_preparation(table)).features
    assert features["x"].tolist() == [1.5, 2, 4, 8]
    assert list(features["q"].cat.categories) == ["2", "10"]
    assert table_from_frame(frame, "frame").digest != table.digest


@pytest.mark.parametrize("writer", [pyreadstat.write_por, pyreadstat.write_xport])
def test_portable_and_transport_files_are_read_with_their_labels(statistical, writer):
    frame = pd.DataFrame({"X": [1.5, np.nan, 4.0], "KIND": ["a", "b", "a"]})
    table = read(statistical(writer, frame, column_labels=["Width", "Sort"]))
    assert (values(table, "X"), table.column("X").description) == ([1.5, None, 4], "Width")
    assert table.cells()["KIND"].tolist() == ["a", "b", "a"]


def test_the_measure_that_spss_declares_is_followed(statistical):
    rated = {1: "Poor", 2: "Fair", 3: "Good", 8: "Don't know"}
    labels = {
        "scale": rated,
        "unset": rated,
        "ordinal": {1: "S", 2: "M", 8: "L"},
        "nominal": {1: "a", 2: "b"},
    }
    frame = pd.DataFrame(dict.fromkeys(labels, (1.0, 2, 8, 2, 1, 1)))
    measures = {name: name for name in ("scale", "ordinal", "nominal")}
    table = read(
        statistical(pyreadstat.write_sav, frame, variable_value_labels=labels, variable_measure=measures)
    )
    assert [column.role for column in table.columns] == [
        Role.NUMERIC,
        Role.ORDERED,
        Role.ORDERED,
        Role.CATEGORICAL,
    ]
    assert values(table, "scale")[:3] == values(table, "unset")[:3] == [1, 2, None]
    assert values(table, "ordinal")[:3] == [1, 2, 3]
    assert table.cells()["nominal"].tolist()[:3] == ["a", "b", "8"]


ARFF = "% a note\n@RELATION r\n@attribute 'the x' REAL\n@attribute n {1, 2}\n@attribute s string\n@DATA\n"


def test_arff_is_read_dense_or_sparse():
    table = read(ARFF + "1.5, 2, 'it\\'s, so'\n% more\n?,1,b\n{1 2, 2 c}\n{0 4, 2 d}\n")
    assert values(table, "the x") == [1.5, None, 0, 4]
    assert table.cells()[["n", "s"]].to_numpy().tolist() == [
        ["2", "it's, so"],
        ["1", "b"],
        ["2", "c"],
        ["1", "d"],
    ]
    assert table.column("n").role is Role.CATEGORICAL
    with pytest.raises(UserError, match="Line 7 does not have the 3 values"):
        read(ARFF + "1.5,2\n")


def zipped(members):
    sink = io.BytesIO()
    with zipfile.ZipFile(sink, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return sink.getvalue()


@pytest.mark.parametrize(
    "pack",
    [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a/t.csv": data, "__MACOSX/._t": "x"})],
)
def test_a_packed_table_is_read_within_the_limit(pack, monkeypatch):
    data = pack(FRAME.to_csv(index=False).encode())
    assert values(read(data)) == [1.234, -2.5, None, 4.125]
    with pytest.raises(UserError, match="damaged"):
        read(data[:60])
    monkeypatch.setenv("CLUSTERPRISM_MAX_UNPACKED_MB", "1")
    with pytest.raises(UserError, match="Unpacked"):
        read(pack(b"x,y\n" + b"1,2\n" * 300_000))


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (zipped({"readme.txt": "x"}), "no table"),
        (zipped({"[Content_Types].xml": "", "word/document.xml": ""}), "Word"),
        (gzip.compress(gzip.compress(b"x,y")), "archive inside"),
        (gzip.compress(b"X\n\x00\x00\x00\x03"), "R data"),
        (b"SQLite format 3\x00", "SQLite"),
        (b"ARROW1\x00\x00", "Feather"),
        (b"\x80\x04\x95", "pickle"),
    ],
    ids=range(7),
)
def test_other_formats_are_refused_by_their_name(data, name):
    with pytest.raises(UserError, match=name):
        read(data)


def test_periods_and_intervals_in_parquet_are_not_read_as_numbers(tmp_path):
    frame = pd.DataFrame(
        {"month": pd.period_range("2024-01", periods=12, freq="M"), "x": np.arange(12) % 5 * 1.5}
    )
    frame.assign(band=pd.arrays.IntervalArray.from_breaks(range(13))).to_parquet(tmp_path / "a.parquet")
    # In a new process, which has not met these types yet.
    code = (
        "import sys, clusterprism as cp; month, _, band = cp.read(sys.argv[1]).columns;"
        "print(month.kind, month.cells()[0], band.cells()[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.parquet"], text=True)
    assert printed.strip() == "date 2024-01 (0, 1]"
