"""JSON, archives of several files, and durations and encodings in statistics files."""

import datetime
import io
import json

import openpyxl
import pandas as pd
import pyreadstat
import pytest

from clusterprism.errors import UserError
from clusterprism.tables import Kind, Role
from tests.tables.reading import read, said, values
from tests.tables.test_formats import zipped

FRAME = pd.DataFrame({"x": [1.234, None, 3.5, 2.0, 1.0], "town": ["Köln", "Ely", None, "Ely", "Köln"]})
RECORDS = json.loads(FRAME.to_json(orient="records"))
CSV = FRAME.to_csv(index=False)


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "index", "split", "table")),
        FRAME.to_json(orient="records", lines=True),
        json.dumps(RECORDS, indent=1).encode("utf-16"),
        json.dumps(RECORDS).encode("utf-8-sig"),
        f"```json\n{json.dumps(RECORDS)}\n```",
        f"// exported today\n{json.dumps(RECORDS)}",
        json.dumps({"page": 1, "result": {"items": RECORDS}}),
        json.dumps([{"page": 1}, RECORDS]),
        json.dumps([{key: cell for key, cell in record.items() if cell} for record in RECORDS]),
        json.dumps(FRAME.to_dict("list")),
        json.dumps([list(FRAME), *(list(record.values()) for record in RECORDS)]),
    ],
    ids=range(15),
)
def test_every_shape_of_json_gives_the_same_table(content):
    table = read(content)
    assert values(table) == [1.234, None, 3.5, 2, 1]
    assert table.column("town").words().to_pylist() == ["Köln", "Ely", None, "Ely", "Köln"]
    assert not table.doubts


def test_nested_records_become_columns_and_long_numbers_keep_their_digits():
    table = read(json.dumps([{"id": 10**18 + row, "home": {"rooms": row * 2}} for row in range(3)]))
    assert values(table, "home.rooms") == [0, 2, 4]
    assert table.column("id").cells().to_pylist() == [str(10**18 + row) for row in range(3)]


@pytest.mark.parametrize("content", ['[{"x": 1}, 2]', "[[]]", "[" * 5000, '{"x": 1}\n{"x": '], ids=range(4))
def test_json_without_a_table_is_refused(content):
    with pytest.raises(UserError, match="JSON"):
        read(content)


def test_an_archive_s_one_table_is_found_among_its_notes():
    table = read(zipped({"Metadata_Country.csv": CSV * 9, "data.csv": CSV, "iris.names": "Words"}))
    assert (table.n_rows, table.sheet, table.doubts) == (5, "data.csv", ())


def test_several_tables_in_an_archive_are_a_choice():
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        FRAME.to_excel(writer, sheet_name="all", index=False)
        FRAME[:3].to_excel(writer, sheet_name="some", index=False)
    data = zipped({"a/test.csv": FRAME[:4].to_csv(index=False), "book.xlsx": book.getvalue()})
    table = read(data)
    assert said(table.doubts, "book.xlsx", "also", "test.csv")
    assert {sheet: read(data, sheet=sheet).n_rows for sheet in (*table.sheets, "test.csv")} == {
        "a/test.csv": 4,
        "book.xlsx > all": 5,
        "book.xlsx > some": 3,
        "test.csv": 4,
    }
    with pytest.raises(UserError, match=r"Choose among .a\.csv., .b\.csv"):
        read(zipped({"a.csv": CSV, "b.csv": CSV}), sheet="c.csv")


SECONDS = [108_000, -5_400, 61.5, 200_000]


@pytest.mark.parametrize("form", ["TIME8", "DTIME11"])
def test_spss_durations_do_not_wrap(form, tmp_path):
    frame = pd.DataFrame({"x": SECONDS, "y": [1.5, 2, 4, 3]})
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_format={"x": form})
    table = read((tmp_path / "a.sav").read_bytes())
    assert (values(table), table.column("x").role) == (SECONDS, Role.NUMERIC)


def test_excel_durations_keep_their_sign_and_fraction():
    book, sink = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["x", "y"])
    for seconds in SECONDS:
        book.active.append([datetime.timedelta(seconds=seconds), seconds % 7])
    book.save(sink)
    assert values(read(sink.getvalue())) == SECONDS


@pytest.mark.parametrize("written", [datetime.timedelta, pd.Timedelta])
def test_durations_as_python_prints_them(written):
    frame = pd.DataFrame({"x": [str(written(seconds=seconds)) for seconds in SECONDS], "y": [1.5, 2, 4, 3]})
    assert values(read(frame.to_csv(index=False))) == SECONDS


def test_an_spss_file_in_another_encoding_than_it_declares(tmp_path):
    frame = pd.DataFrame({"town": ["K@ln", "Zürich"] * 2, "x": [1.0, 2, 1, 2]})
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"), variable_value_labels={"x": {1: "K@ln", 2: "Ely"}})
    data = (tmp_path / "a.sav").read_bytes().replace(b"K@ln", b"K\xf6ln")
    table = read(data)
    assert table.column("town").cells().to_pylist()[:2] == ["Köln", "Zürich"]
    assert table.column("x").kind is Kind.LABELLED
    assert table.column("x").cells().to_pylist()[:2] == ["Köln", "Ely"]
    assert said(table.doubts, "set the encoding")
    assert read(data, encoding="cp1251").column("town").cells()[0].as_py() == "Kцln"
