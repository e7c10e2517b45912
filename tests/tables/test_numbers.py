import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusterprism.tables import Kind, Role
from clusterprism.tables.cells import strings
from clusterprism.tables.numbers import parse_numbers, plain_columns, weigh_marks
from tests.tables.reading import column_of, read, said, values


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["4,8", "-0,25", "12"], [4.8, -0.25, 12]),
        (["1,234.5", "12,345,678", "9"], [1234.5, 12345678, 9]),
        (["1.234,5", "12.345.678", "9"], [1234.5, 12345678, 9]),
        (["1 234,5", "12\u00a0345", "1\u202f000"], [1234.5, 12345, 1000]),
        (["1'234.5", "12\u2019345", "7"], [1234.5, 12345, 7]),
        (["1,23,456", "12,34,567.5", "999"], [123456, 1234567.5, 999]),
        (["$1,200.50", "-$3", "$-4", "($5.25)", "$ 6"], [1200.5, -3, -4, -5.25, 6]),
        (["12,50 €", "1.000,00€", "-3 €"], [12.5, 1000, -3]),
        (["EUR 12", "13 EUR", "EUR -1"], [12, 13, -1]),
        (["R$ 1.200,5", "R$ 3"], [1200.5, 3]),
        (["4.8%", "-12 %", "+3%", "(2.5%)"], [4.8, -12, 3, -2.5]),
        (["\u22121.5", "\u20132", "3-", "(4)", "+5", "1e\u22122"], [-1.5, -2, -3, -4, 5, 0.01]),
        (["1e3", "2.5E-2", ".5", "5."], [1000, 0.025, 0.5, 5]),
        (["1,5E+03", "2,5"], [1500, 2.5]),
        (["12 kg", "7.5kg"], [12, 7.5]),
        ([" 1.5 ", "2\u00a0", "'3"], [1.5, 2, 3]),
        (["\uff11\uff12\uff0e\uff15", "\u0663"], [12.5, 3]),
        (["1", "NA", "n/a", "", "NULL", "-", "#DIV/0!", "None", ".", "2"], [1, *[None] * 8, 2]),
    ],
)
def test_numbers_as_people_write_them(cells, expected):
    table = column_of(cells)
    assert values(table) == expected
    assert table.column("x").kind is Kind.NUMBER
    assert not len(table.column("x").stray_rows)


@pytest.mark.parametrize(
    "word", ["abc", "5-7", "1.2.3", "12,34,5", "5-7", "inf", "1e999", "10²", "0x1F", "1 2"]
)
def test_a_stray_cell_is_shown_and_the_column_stays_numeric(word):
    table = column_of(["1.5", "2", word, "4", "5", "6"])
    assert values(table) == [1.5, 2, None, 4, 5, 6]
    assert table.column("x").role is Role.NUMERIC
    assert table.column("x").stray_rows.tolist() == [2]
    assert said(table.doubts, word, "row 3")


@pytest.mark.parametrize("mark", [".", ","])
@pytest.mark.parametrize("odd", ["NA", "oops", "1{}5 €", "1 000{}5"])
def test_one_odd_cell_is_found_outside_the_sample_of_a_long_column(mark, odd):
    cells = [f"{row}{mark}25" for row in range(25_000)]
    cells[1234] = odd.format(mark)
    expected = [row + 0.25 for row in range(25_000)]
    expected[1234] = {"1{}5 €": 1.5, "1 000{}5": 1000.5}.get(odd)
    assert values(column_of(cells)) == expected


def test_answer_codes_mixed_with_many_words_become_categories_and_say_so():
    table = column_of(["low", "2", "3", "high", "high", "2", "low", "3"])
    assert table.column("x").role is Role.CATEGORICAL
    assert said(table.doubts, "numbers and many words")


@pytest.mark.parametrize(
    ("separator", "cells", "options", "expected", "reading"),
    [
        ("\t", ["1,234", "2,500"], {}, [1234, 2500], "thousands separator"),
        (",", ['"1,234"', '"2,500"'], {}, [1234, 2500], "thousands separator"),
        (";", ["1,234", "2,500"], {}, [1.234, 2.5], "decimal mark"),
        (";", ["1.234", "2.500"], {}, [1.234, 2.5], "decimal mark"),
        (";", ["850", "2.500"], {}, [850, 2500], "thousands separator"),
        ("\t", ["1,234", "2,500"], {"decimal": ","}, [1.234, 2.5], None),
        (";", ["1,234", "2,500"], {"decimal": "."}, [1234, 2500], None),
        (";", ["1.234", "2.500"], {"decimal": ","}, [1234, 2500], None),
        (",", ["1.234", "2.500"], {}, [1.234, 2.5], None),
        ("\t", ["1,234", "0,500"], {}, [1.234, 0.5], None),
    ],
)
def test_ambiguous_numbers_say_which_reading_was_taken(separator, cells, options, expected, reading):
    table = column_of(cells, separator, **options)
    assert values(table) == expected
    assert (
        said(table.doubts, f"taken as {'a' if 'th' in reading else 'the'} {reading}")
        if reading
        else not table.doubts
    )


def test_other_columns_settle_an_ambiguous_one():
    assert values(read("x\ty\n1.234\t1,5\n2.500\t2,25\n")) == [1234, 2500]
    assert values(read("x;y\n1,234;1.5\n2,500;2.25\n")) == [1234, 2500]


def test_one_telling_cell_in_a_long_column_settles_it():
    cells = [f"{1 + row % 900},125" for row in range(5000)]
    cells[333] = "0,125"
    assert np.nanmax(column_of(cells).column("x").values()) == 900.125


def test_mixed_marks_and_currencies_are_flagged():
    table = column_of(["1.5", "2.5", "3,5"])
    assert values(table) == [1.5, 2.5, 3.5]
    assert said(table.doubts, "other decimal mark")
    assert said(column_of(["$1", "€2", "$3"]).doubts, "$", "€", "no unit was converted")


@pytest.mark.parametrize(
    ("cells", "options", "levels"),
    [
        (["DE", "NA", "FR", "DE"], {}, ["DE", "FR", "NA"]),
        (["EMEA", "NA", "APAC"], {}, ["APAC", "EMEA", "NA"]),
        (["DE", "NA", "FR"], {"na_is_missing": True}, ["DE", "FR"]),
        (["male", "NA", "female", " male "], {}, ["female", "male"]),
        (["Y", "NA", "N"], {}, ["N", "Y"]),
        (["male", "NA"], {"na_is_missing": False}, ["NA", "male"]),
        (["None", "Mild", "N/A", "unknown"], {}, ["Mild", "None", "unknown"]),
        (["Le Cap", "Le\u00a0Cap", "Ko\u0308ln", "Köln"], {}, ["Köln", "Le Cap"]),
        (["K", "Na", "Ca"], {}, ["Ca", "K", "Na"]),
        (["+", "-", "+"], {}, ["+", "-"]),
        (["10", "2", "2.0", "1"], {}, ["1", "2", "10"]),
    ],
)
def test_what_counts_as_a_category(cells, options, levels):
    assert list(column_of(cells, **options).column("x").categories().categories) == levels


CELLS = st.sampled_from(
    [None, "7", "-12", "0.5", "1.234", "12.500", "1.5e3", "1e999", "4,8", "NA", " 3", "5."]
)


@given(st.lists(st.none() | st.lists(CELLS, min_size=3, max_size=3), max_size=8))
def test_columns_read_together_are_read_as_each_is_alone(columns):
    columns = [cells and strings(["header", *cells]).slice(1) for cells in columns]
    for position, (evidence, parsed) in plain_columns(columns).items():
        assert evidence == weigh_marks(columns[position])
        np.testing.assert_array_equal(parsed.numbers, parse_numbers(columns[position], ".").numbers)


def test_only_columns_beyond_doubt_are_read_together():
    cells = [["1", None], ["1.234", "2"], ["0.5", "NA"], None, ["0.25", "3"]] * 120
    found = plain_columns([each and strings(each) for each in cells])
    assert list(found) == [position for position in range(600) if position % 5 in (0, 4)]
    assert found[599][1].numbers.tolist() == [0.25, 3]
