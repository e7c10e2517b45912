import json

import pytest

from clusterprism.cli import main
from clusterprism.errors import UserError
from tests.tables.reading import read, said, values

HEADER = "town,x,y,z\n"
BODY = "Ayr,1.5,20,3\nBude,2.5,10,8\nCork,0.5,40,5\nDiss,4.5,30,1\nEly,3.5,70,2\n"
X = [1.5, 2.5, 0.5, 4.5, 3.5]


@pytest.mark.parametrize(
    "text",
    [
        "Towns\n" + HEADER + BODY,
        "Towns, large and small, 2024\n\n" + HEADER + BODY,
        "Towns,,,\nExported,2024-01-05,,\nRows,5,,\n,,,\n" + HEADER + BODY,
        "# one, two, three, four, five, six\n# more\n" + HEADER + BODY,
        "\n\n  \n" + HEADER + "\n" + BODY + "\n\n",
        ",Size,,Other\n" + HEADER + BODY,
        "Place,Size,,Other\n" + HEADER + BODY,
        HEADER + "Name,How wide?,How long?,How many?\n" + BODY,
        HEADER + ",cm,kg,%\n" + BODY,
        HEADER + "---,---,---,---\n" + BODY,
        HEADER + 'Name,Wide?,Long?,Many?\n"{""Id"":1}","{""Id"":2}","{""Id"":3}","{""Id"":4}"\n' + BODY,
        HEADER + BODY + "Source: the council\n",
        HEADER + BODY + "\nCouncil\n2024\n",
        HEADER + BODY + ",,,\nPreliminary,,,\n",
        HEADER + BODY + "\nNote: x, y, and z are estimates, rounded, and may change, or not\n",
        HEADER + BODY + "Total,12.5,170,19\n",
        HEADER + BODY + "\nTotal,12.5,170,19\nMean,2.5,34,3.8\n\n* provisional\n",
        HEADER + BODY + "(5 rows)\n",
        HEADER + BODY.replace("Cork", "\n,,,\nCork"),
        HEADER + BODY.replace("Cork", HEADER + "Cork"),
        HEADER + BODY.replace("\n", ",\n"),
        HEADER.replace("\n", ",\n") + BODY,
        "".join(f",,{line}\n" for line in (HEADER + BODY).splitlines()),
        (HEADER + BODY).replace(",", ", "),
        (HEADER + BODY).replace(",", ", ").replace("Ayr", '"Ayr, north"'),
        (HEADER + BODY).replace(",", "    "),
        (HEADER + BODY).replace("Ayr", '"Ayr\nnorth"'),
        (HEADER + BODY).replace("Bude", '"Bude, by, the\nsea, west"'),
        (HEADER + BODY).replace("Ayr", 'Ayr 5" north'),
        (HEADER + BODY).replace(",", "\t").replace("Bude", '"Bude'),
        (HEADER + BODY).replace(",", "\t").replace("Ayr", "Ayr, north, and, south"),
        "".join(",".join(f"'{cell}'" for cell in line.split(",")) + "\n" for line in (HEADER + BODY).split()),
        (HEADER + BODY).replace("\n", "\r\r\n"),
        "sep=|\n" + (HEADER + BODY).replace(",", "|"),
        "".join(f"| {line.replace(',', ' | ')} |\n" for line in (HEADER + "-,-,-,-\n" + BODY).splitlines()),
        HEADER + BODY + "\x1a",
        "# a remark\n" * 150 + HEADER + BODY,
        HEADER + BODY + "\nn,5\n",
        HEADER + BODY + "County average,2.5,34,3.8\n",
        ",size,size,size\n" + HEADER + BODY,
        "# " + (HEADER + BODY).replace(",", " "),
        (HEADER + BODY).replace(",", " ").replace(".", ","),
        "".join(f'"{line}"\n' for line in (HEADER + BODY).splitlines()),
    ],
)
def test_the_table_is_found_among_titles_and_notes(text):
    table = read(text)
    assert table.names == ("town", "x", "y", "z")
    assert values(table) == X


def test_titles_and_notes_in_a_narrow_table():
    table = read("Heights, in metres\n\nname,x\nAl,1.5\nBo,1.75\nCy,1.25\n\nSource: a tape\n")
    assert values(table) == [1.5, 1.75, 1.25]
    assert said(table.notes, "above the table", "Heights")
    assert said(table.notes, "below the table", "a tape")


@pytest.mark.parametrize(
    ("text", "n_rows"),
    [
        (HEADER + "Alma,NA,NA,NA\n" + BODY, 6),
        (HEADER + "Alma,,,\n" + BODY, 6),
        (HEADER + "Alma,oops,20,3\n" + BODY, 6),
        (HEADER + "Alma,oops,bad,3\n" + BODY, 6),
        (HEADER + BODY + "Fife,,,\n", 6),
        (HEADER + BODY + "Fife,1.5,,\n", 6),
        (HEADER + BODY + "Fife,NA,NA,NA\n", 6),
        (HEADER + BODY + "Isle of Man and the Calf,1.5,,\n", 6),
        (HEADER + BODY + "\nFife,1.5,3,4\n", 6),
        ("x,y\n" + "-,-\n" + "1.5,2\n3,4\n-,5\n", 4),
        ("a,b,c\nrare,odd,one\n" + "yes,no,yes\nno,yes,no\n" * 3 + "last,lone,word\n", 8),
    ],
)
def test_rows_of_data_are_never_taken_for_notes(text, n_rows):
    table = read(text)
    assert table.n_rows == n_rows
    assert table.names[0] in ("town", "a", "x")


@pytest.mark.parametrize(
    "header", ["town,2019,2020,2021", ",0,1,2", "town,2024-01,2024-02,2024-03", "town,size,1,2", "town,1,2,3"]
)
def test_numbers_can_be_names(header):
    table = read(f"{header}\n{BODY}")
    assert table.names[1:] == tuple(header.split(",")[1:])
    assert table.n_rows == 5


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "1,2,3\n2,2,1\n3,1,1\n1,3,2\n2,1,3\n",
        "1.5,2.5\n3.1,0.2\n4,4\n5,1\n2,2\n",
        "yes,red\nno,blue\nyes,blue\nno,red\nyes,red\n",
        "1990,1995\n1991,1993\n1980,1999\n2001,2004\n1970,1971\n",
        "Ayr,NA,20,3\n" + BODY.split("\n", 1)[1],
    ],
)
def test_a_file_without_a_header_keeps_its_first_row(text):
    table = read(text)
    assert (table.n_rows, table.names[0]) == (5, "Column 1")
    assert said(table.doubts, "no header")


def test_a_table_of_words_has_a_header_and_may_have_questions():
    answers = "yes,red\nno,blue\nyes,blue\nno,red\n"
    assert read("smokes,colour\n" + answers).names == ("smokes", "colour")
    table = read("q1,q2\nDo you smoke?,Which colour do you like?\n" + answers)
    assert (table.n_rows, table.column("q1").description) == (4, "Do you smoke?")


def test_a_name_may_also_be_one_of_its_columns_answers():
    assert read("age,smoker\n30,smoker\n41,never\n25,smoker\n60,never\n").names == ("age", "smoker")


def test_single_columns_and_single_rows():
    assert values(read("x\n1,5\n2,25\n3\n")) == [1.5, 2.25, 3]
    assert values(read("body mass\n1.5\n2\n"), "body mass") == [1.5, 2]
    assert values(read(HEADER + "Ayr,1.5,20,3\n")) == [1.5]


def test_r_row_names_have_no_name_in_the_header():
    table = read("x,y,z\n" + BODY)
    assert (table.names, values(table)) == (("Column 1", "x", "y", "z"), X)


def test_names_are_made_distinct_without_taking_one_that_is_in_use():
    assert read('x,x,x (2), y ,"a\nb"\n1,2,3,4,5\n6,8,7,9,1\n').names == ("x", "x (3)", "x (2)", "y", "a b")


def test_a_wide_table_with_a_title():
    names = [f"gene{j}" for j in range(600)]
    rows = [",".join(f"{(i * j) % 7}.5" for j in range(600)) for i in range(30)]
    table = read("\n".join([*["A title"] * 12, ",".join(names), *rows, "Source: a lab"]))
    assert (table.names, table.n_rows) == (tuple(names), 30)


def test_each_guess_can_be_overridden():
    text = "Towns\n" + HEADER + ",cm,kg,%\n" + BODY + "Total,12.5,170,19\n"
    assert read(text, footer_rows=0).n_rows == 6
    assert values(read(text, footer_rows=2)) == X[:-1]
    assert read(text, question_rows=0).n_rows == 6
    assert values(read(text, question_rows=2)) == X[1:]
    assert read(text, header_row=3).names[1:] == ("cm", "kg", "%")
    assert read(HEADER + BODY, header_row=0).n_rows == 6
    assert read(BODY, header_row=1).names[:2] == ("Ayr", "1.5")
    assert values(read((HEADER + BODY).replace(",", ":"), separator=":")) == X
    assert read('x,y\n"a,1\nb",2\n', quote="").cells()["x"].tolist() == ['"a', 'b"']


def test_short_rows_are_padded_with_a_warning():
    table = read(HEADER + BODY.replace("Cork,0.5,40,5", "Cork,0.5,40"))
    assert values(table, "z") == [3, 8, None, 1, 2]
    assert said(table.doubts, "Too few cells", "row 4")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b",,\n,,\n", "empty"),
        (HEADER, "no rows"),
        (HEADER + BODY.replace("Cork", "Cork, south"), "Row 4 has 5 cells where 4"),
        (HEADER + BODY.replace("Ely,3.5", "Ely,3,5"), "Row 6 has 5 cells where 4"),
        (HEADER + BODY.replace(".", ",").replace("\n", ",5\n"), "6 cells where 4"),
        (HEADER + BODY.replace("Cork", '"Cork'), "Row 4 opens a quotation mark"),
        (HEADER + BODY.replace(",8", ',"8').replace(",1\n", ',1"\n'), "Row 3 opens a quotation mark"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"\x1f\x8b\x08\x00", "archive"),
        (bytes(range(256)) * 4, "neither text"),
        ('[{"x": 1, "y": 2}', "JSON is damaged"),
        ("<html><table><tr><td>1", "HTML"),
    ],
)
def test_what_cannot_be_read_is_refused_in_one_line(content, cause):
    with pytest.raises(UserError, match=cause) as refusal:
        read(content)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    "options",
    [{"encoding": "klingon"}, {"separator": "ab"}, {"decimal": ";"}, {"header_row": 99}, {"footer_rows": 9}],
)
def test_impossible_options_are_refused(options):
    with pytest.raises(UserError):
        read(HEADER + BODY, **options)


def test_the_command_line_overrides_the_rows_that_are_skipped(tmp_path, capsys):
    path = tmp_path / "towns.csv"
    path.write_text(HEADER + BODY + "Total,12.5,170,19\n")
    main(["fit", str(path), "-k", "2", "--json", "--question-rows", "2", "--footer-rows", "0"])
    assert json.loads(capsys.readouterr().out)["n_rows"] == 4
