"""New rows from another program must be prepared as the fitted ones were."""

import io

import numpy as np
import pandas as pd
import pytest

from clusterprism.errors import UserError
from clusterprism.tables import Role, prepare, prepare_new, recommended_preparation
from tests.tables.reading import read, said, values

IS_YES = [True, False, False, True, True, False]
PERCENT = np.array([20.6, 0.5, 99.0, 0.0, 41.5, 7.25])


def table_of(cells, as_workbook=False):
    frame, sink = pd.DataFrame({"x": cells, "y": np.arange(len(cells)) ** 2 / 8}), io.BytesIO()
    (frame.to_excel if as_workbook else frame.to_csv)(sink, index=False)
    return read(sink.getvalue())


def both_prepared(fitted, new):
    preparation = recommended_preparation(fitted)
    before = prepare(fitted, preparation)
    return before.features["x"].tolist(), prepare_new(new, preparation, before.fills).features["x"].tolist()


PAIRS = [
    ("True", "False"),
    (True, False),
    ("yes", "no"),
    ("Y", "N"),
    (1, 0),
    ("1.0", "0.0"),
    ("WAHR", "FALSCH"),
]


@pytest.mark.parametrize("fitted", PAIRS)
def test_every_spelling_of_yes_and_no_is_one_answer(fitted):
    def spelt(pair):
        return table_of([pair[not is_yes] for is_yes in IS_YES], as_workbook=pair[0] is True)

    for new in PAIRS:
        before, after = both_prepared(spelt(fitted), spelt(new))
        assert after == before, new


def test_spellings_within_one_column_are_merged():
    table = table_of(["Yes", "no", "0", "Yes", "TRUE", "no", "y", "N/A"])
    assert table.column("x").role is Role.CATEGORICAL
    answers = prepare(table, recommended_preparation(table)).answers["x"]
    assert answers.dropna().tolist() == ["Yes", "no", "no", "Yes", "Yes", "no", "Yes"]


def test_only_other_spellings_are_matched():
    _, after = both_prepared(table_of(["Male", "Female"] * 3), table_of(["MALE", "female", "other"]))
    assert after == ["Male", "Female", "other"]
    _, after = both_prepared(table_of(["M", "F"] * 3), table_of(["m", "no", "false"]))
    assert after == ["M", "no", "false"]


@pytest.mark.parametrize("fitted_as", ["signs", "fractions", "points"])
@pytest.mark.parametrize("new_as", ["signs", "fractions", "points"])
def test_percentages_mean_the_same_with_and_without_their_sign(fitted_as, new_as):
    tables = {
        "signs": table_of([f"{number}%" for number in PERCENT]),
        "fractions": table_of(PERCENT / 100, as_workbook=True),
        "points": table_of(PERCENT),
    }
    before, after = both_prepared(tables[fitted_as], tables[new_as])
    # Without a sign on either side, nothing says that these are percentages. A warning on units follows.
    assert (after == pytest.approx(before)) == ({fitted_as, new_as} != {"fractions", "points"})


def test_a_sheet_that_mixes_stored_and_typed_percentages():
    table = table_of([0.206, "41.5%", 0.99, "7%"], as_workbook=True)
    assert values(table) == pytest.approx([0.206, 0.415, 0.99, 0.07])
    assert said(table.notes, '"5%" was read as 0.05')


@pytest.mark.parametrize(("size", "cause"), [(1e300, "beyond"), (1e150, "beyond"), (1e-200, "too small")])
def test_values_that_a_float_cannot_square_are_refused(size, cause):
    table = table_of(PERCENT * size)
    with pytest.raises(UserError, match=f'"x" holds .*{cause}'):
        prepare(table, recommended_preparation(table))


@pytest.mark.parametrize(
    "answers",
    [
        ["24 years old or less", "25 - 34 years old", "35 - 44 years old", "45 years old or more"],
        ["1 year or less", "1 ~ 3 years", "3 ~ 5 years", "5 years or more"],
        ["No Income", "Below Rs.20000", "20001 to 40000", "More than 40000"],
        ["Gar nicht wichtig", "Kaum wichtig", "Mäßig wichtig", "Wichtig", "Sehr wichtig"],
        ["Pas du tout important", "Peu important", "Assez important", "Très important"],
        ["Nada útil", "Poco útil", "Bastante útil", "Muy útil"],
        ["no", "Sometimes", "Frequently", "Always"],
        ["Primary", "High school", "Bachelor's degree", "Master's degree", "PhD"],
        ["Small", "Medium", "Large"],
    ],
    ids=lambda answers: answers[1],
)
@pytest.mark.parametrize("refusal", ["I prefer to keep it a secret", "I don't want to say"])
def test_more_wordings_of_scales(answers, refusal):
    table = table_of([*answers, refusal] * 3)
    assert table.column("x").role is Role.ORDERED
    assert values(table)[: len(answers) + 1] == [*range(1, len(answers) + 1), None]
