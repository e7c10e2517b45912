"""The workbook and the SQL must give the scorecard's own cluster on every row."""

import io
from dataclasses import replace
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pytest

import clusterprism as cp
from clusterprism.errors import UserError
from clusterprism.segments import spreadsheet
from clusterprism.segments.dialects import DIALECTS
from clusterprism.segments.scorecard import NO_CLUSTER, Scorecard
from clusterprism.segments.selection import find_short_models
from clusterprism.segments.sql import sql_expression, sql_query
from clusterprism.tables import Measure
from testing.databases import NotInstalled, running_database
from tests.checkout import missing
from tests.office import converted
from tests.segments.samples import AGREEMENT, sample_of, variable, with_gaps

BRAND = "brand\"; DROP TABLE t; --\n'x"
BRANDS = [
    "a*",
    "A*",
    "a?c",
    "abc",
    "~",
    "=1+1",
    "it's",
    "a  b",
    "a b",
    "007",
    "7",
    "back\\",
    "<5",
    "é\nx",
    "<r>x</r>",
]
NAMES = ['=HYPERLINK("x")', "O'Neil's \\", "three", "four"]
CELLS = {
    "income": [
        None,
        "",
        " ",
        "n/a",
        "-",
        ".",
        "1-2",
        "5%",
        "E1",
        "12 000",
        -99,
        "-99",
        -5,
        1e9,
        " 20.5 ",
        "+3",
        ".5",
        7,
        1e-7,
    ],
    BRAND: [*BRANDS, None, "ABC", "*", "???", " abc ", "a   b", "unseen", 7, 7.0, "7.0", ">1"],
    "cp_value_1": [
        *(text for _, text in AGREEMENT),
        None,
        "agree",
        "Don't know",
        1,
        2.0,
        "5",
        "3.00",
        3.5,
        99,
    ],
    "member": [True, False, "True", "FALSE", "yes", "N", None, "maybe"],
    "ticked": [None, "Radio", 1, 0, "Yes", "other"],
}


@pytest.fixture(scope="module")
def scorecard():
    generator = np.random.default_rng(0)
    income, brand = generator.lognormal(2, 1, 600), generator.integers(0, len(BRANDS), 600)
    view, member, ticked = (
        generator.integers(1, 6, 600),
        generator.random(600) < 0.5,
        generator.random(600) < 0.5,
    )
    leanings = np.c_[np.log(income) - 2, brand % 3 - 1, (view - 3) / 1.5, member + ticked * 1.0 - 1]
    answers = [income, np.array(BRANDS)[brand], view, member.astype(str), ticked * 1.0]
    sample = sample_of(
        {name: with_gaps(values, generator) for name, values in zip(CELLS, answers, strict=True)},
        leanings.argmax(axis=1),
        variables=[
            variable("cp_value_1", Measure.ORDERED, AGREEMENT),
            variable("ticked", Measure.ORDERED, ((0, "No"), (1, "Yes"))),
        ],
        as_typed={"ticked": {"": 0.0, "Radio": 1.0}},
        missing_codes={"income": (-99.0,)},
    )
    return find_short_models(sample).scorecards[-1]


@pytest.fixture(scope="module")
def tied(scorecard):
    """Clusters 2 and 4 always have the same points. A blank is no answer in any of its questions."""
    twins = [0, 1, 2, 1]
    asked = [question for question in scorecard.questions if question.variable.name != "ticked"]
    return Scorecard(
        tuple(replace(question, points=question.points[:, twins]) for question in asked),
        scorecard.starting_points[twins],
    )


@pytest.fixture(scope="module")
def rows():
    generator = np.random.default_rng(1)
    columns = {
        name: [cells[place] for place in generator.integers(0, len(cells), 240)]
        for name, cells in CELLS.items()
    }
    columns["income"][:80] = generator.lognormal(2, 1, 80).tolist()
    for cells in columns.values():
        cells[-2:] = [None, "unknown"]
    return pd.DataFrame(columns, dtype=object)


def test_cells_are_read_exactly(scorecard):
    read = {question.variable.name: question.codebook.read for question in scorecard.questions}
    assert [read["income"](cell) for cell in (" 20.5 ", 7, "1e3")] == [20.5, 7, 1000]
    assert np.isnan([read["income"](cell) for cell in (None, "n/a", "1-2", -99)]).all()
    assert len({read[BRAND](brand) for brand in BRANDS}) == len(BRANDS)
    assert np.isnan([read[BRAND](cell) for cell in ("ABC", "*", "a   b")]).all()
    assert [read["cp_value_1"](cell) for cell in ("Agree", 4, "4", " 4.00", Decimal("4.000"))] == [4] * 5
    assert np.isnan([read["cp_value_1"](cell) for cell in (99, "Don't know")]).all()
    assert [read["ticked"](cell) for cell in (None, "Radio")] == [0, 1]


def test_the_codes_of_a_reversed_scale_mean_what_they_do_in_the_file():
    points = np.arange(100) % 5 + 1.0
    sample = sample_of(
        {"view": points},
        (points > 3) * 1,
        variables=[variable("view", Measure.ORDERED)],
        as_typed={"view": {str(code): 6.0 - code for code in range(1, 6)}},
    )
    short = find_short_models(sample).scorecards[0]
    assert short.assign(pd.DataFrame({"view": [1, 2, 3, 4, 5]})).tolist() == [1, 1, 0, 0, 0]


def test_the_rows_cover_every_outcome(scorecard, tied, rows):
    assert set(scorecard.assign(rows)) == {NO_CLUSTER, 0, 1, 2, 3}
    assert set(tied.assign(rows)) == {NO_CLUSTER, 0, 1, 2}


def numbered(labels):
    return [None if label == NO_CLUSTER else label + 1 for label in labels.tolist()]


@pytest.fixture(scope="module", params=DIALECTS)
def database(request):
    try:
        with running_database(request.param) as running:
            yield running
    except NotInstalled as absence:
        missing(str(absence))


def check_sql(database, model, rows, types, as_expression=True):
    """In the database's own dialect, and in the one that three of them share."""
    database.create("t", rows.assign(id=range(len(rows))), [*types, "integer"])
    expected = numbered(model.assign(rows))
    for dialect in dict.fromkeys([database.dialect, None if database.dialect != "mysql" else "mysql"]):
        scored = database.run(sql_query(model, "t", NAMES, ("cluster", "cluster_name"), dialect))
        assert sorted(row[-3:] for row in scored) == [
            (row, number, number and NAMES[number - 1]) for row, number in enumerate(expected)
        ]
        if as_expression:
            found = database.run(f"SELECT {sql_expression(model, dialect)} FROM t ORDER BY id")
            assert [number for (number,) in found] == expected
    return expected


def test_text_columns_give_the_same_clusters(scorecard, tied, rows, database):
    # Rows that differ only in capitals must not share a cached result.
    twins = pd.DataFrame({BRAND: ["a*", "A*", "abc", "ABC"]}).reindex(columns=rows.columns)
    texts = pd.concat([rows, twins]).map(str, na_action="ignore")
    for model in (scorecard, tied):
        check_sql(database, model, texts, ["text"] * 5)


@pytest.mark.parametrize("kind", ["integer", "decimal", "float", "double"])
def test_number_columns_give_the_same_clusters(scorecard, kind, database):
    generator = np.random.default_rng(2)
    cells = ([*range(40), -99], [7, 8], range(7), [0, 1], [0, 1])
    rows = pd.DataFrame({name: generator.choice(own, 100) for name, own in zip(CELLS, cells, strict=True)})
    rows["income"] = rows["income"] + (kind != "integer") * 0.25 * (rows["income"] > 0)
    rows["member"] = rows["member"].astype(bool)
    rows = rows.astype(object).mask(generator.random(rows.shape) < 0.1)
    expected = check_sql(database, scorecard, rows, [kind, kind, kind, "boolean", kind])
    assert set(expected) >= {1, 2, 3, 4}


def test_the_expression_serves_in_an_update(scorecard, rows, database):
    texts = rows.map(str, na_action="ignore")
    database.create("t", texts.assign(id=range(len(rows)), segment=0), ["text"] * 5 + ["integer"] * 2)
    database.run(f"UPDATE t SET segment = {sql_expression(scorecard, database.dialect)}")
    found = database.run("SELECT segment FROM t ORDER BY id")
    assert [number for (number,) in found] == numbered(scorecard.assign(texts))


def test_the_query_fails_on_a_table_without_a_question(scorecard, rows, database):
    database.create("t", rows.drop(columns="income")[:0], ["text"] * 4)
    with pytest.raises(Exception, match="income"):
        database.run(sql_query(scorecard, "t", NAMES, ("cluster", "cluster_name"), database.dialect))


def test_an_unknown_dialect_is_refused(scorecard):
    assert sql_expression(scorecard, "MariaDB") == sql_expression(scorecard, "mysql")
    with pytest.raises(UserError, match="postgres"):
        sql_expression(scorecard, "access")


@pytest.fixture(scope="module")
def dressed():
    """A tool fitted on numbers with signs, and its rows as typed and as a spreadsheet stores them."""
    generator = np.random.default_rng(3)
    share, spend, rate = (generator.uniform(0, top, 120).round(2) for top in (100, 4000, 1))
    typed = pd.DataFrame(
        {
            "share": [f"{number}%" for number in share],
            "spend": [f"{number:_.2f} €".replace(".", ",").replace("_", ".") for number in spend],
            "rate": rate,
        }
    )
    model = cp.fit(typed, "kmeans", 4, n_init=1).typing_tool(3).scorecard
    stored = pd.DataFrame({"share": share / 100, "spend": spend, "rate": [f"{r:.0%}" for r in rate]})
    return model, pd.DataFrame({"share": share, "spend": spend, "rate": rate}), typed, stored


def test_signs_and_fractions_are_read_as_the_fitted_numbers(dressed):
    model, plain, *others = dressed
    assert len(model.questions) == 3
    for rows in (plain, *others):
        assert model.assign(rows).tolist() == model.winners(plain[model_names(model)].to_numpy()).tolist()


def model_names(model):
    return [question.variable.name for question in model.questions]


def test_databases_read_signs_and_fractions_alike(dressed, database):
    model, plain, typed, stored = dressed
    check_sql(database, model, plain, ["decimal"] * 3)
    check_sql(database, model, typed, ["text", "text", "double"])
    check_sql(database, model, stored, ["double", "decimal", "text"], as_expression=False)


def test_libreoffice_reads_signs_and_fractions_alike(dressed, tmp_path, monkeypatch):
    model, *tables = dressed
    monkeypatch.setattr(spreadsheet, "BATCH_ROWS", 40)
    paths = [filled(model, rows[:40], tmp_path / f"{at}.xlsx") for at, rows in enumerate(tables)]
    expected = numbered(model.assign(tables[0][:40]))
    for path in converted(paths, "xlsx", tmp_path / "calculated"):
        book = openpyxl.load_workbook(path, data_only=True)
        assert [cell.value for cell in book["Batch results"]["B"][1:41]] == expected
        assert book["One person"]["B4"].value == expected[0]


def put(cell, value):
    cell.value = value
    if isinstance(value, str):
        cell.data_type = "s"


def filled(model, rows, path):
    """With the first row in the form, and all rows pasted in another order of columns."""
    book = openpyxl.load_workbook(io.BytesIO(spreadsheet.typing_workbook(model, NAMES, "=Title", "")))
    for row, question in enumerate(model.questions, 9):
        put(book["One person"].cell(row, 2), rows.iloc[0].get(question.variable.name))
    pasted = rows.assign(id=range(len(rows)), unused="x").iloc[:, ::-1]
    for row, cells in enumerate([pasted.columns, *pasted.to_numpy().tolist()], 1):
        for column, value in enumerate(cells, 1):
            put(book["Batch"].cell(row, column), value)
    book.save(path)
    return path


def test_libreoffice_gives_the_same_clusters(scorecard, tied, rows, tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "BATCH_ROWS", len(rows) + 2)
    paths = [
        filled(model, rows, tmp_path / f"{name}.xlsx")
        for name, model in (("plain", scorecard), ("tied", tied))
    ]
    monkeypatch.setattr(spreadsheet, "BATCH_ROWS", 3)
    paths.append(filled(tied, rows.rename(columns={"income": "Income"}), tmp_path / "misnamed.xlsx"))
    *books, misnamed = (
        openpyxl.load_workbook(path, data_only=True)
        for path in converted(paths, "xlsx", tmp_path / "calculated")
    )
    for model, book in zip((scorecard, tied), books, strict=True):
        expected = numbered(model.assign(rows))
        results = list(book["Batch results"].iter_rows(min_row=2, max_col=6, values_only=True))
        assert [row[1:3] for row in results] == [(n, n and NAMES[n - 1]) for n in [*expected, None, None]]
        assert results[len(rows) - 1][4:] == (0, f"{len(model.questions)} not recognised. ")
        assert all(0.25 <= row[3] <= 1 for row in results if row[1])
        person = book["One person"]
        assert [person[cell].value for cell in ("A1", "B4", "B5")] == [
            "=Title",
            expected[0],
            NAMES[expected[0] - 1],
        ]
        assert not any(cell.data_type == "e" for sheet in book for row in sheet.iter_rows() for cell in row)
    results = misnamed["Batch results"]
    assert results["B2"].value is None
    assert "Only the first 3 rows" in results["H3"].value
    assert sum("Missing" in str(cell.value) for cell in results["I"]) == 1
