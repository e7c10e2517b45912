import numpy as np
import pandas as pd
import pytest

from clusterprism.samples import SAMPLES, load_sample
from clusterprism.tables import Role, default_preparation, prepare, read_file
from clusterprism.tables.preparation import CODES
from tests.tables.reading import read

N = 20
SHUFFLED = [(7 * row) % N for row in range(N)]


def guess(name, cells, first=True):
    others = {"u": [row % 7 + 0.5 for row in range(N)], "v": [row % 3 - 0.25 for row in range(N)]}
    frame = pd.DataFrame({name: cells, **others} if first else {**others, name: cells})
    table = read(frame.to_csv(index=False))
    return table.columns[0 if first else -1]


@pytest.mark.parametrize("first", [True, False])
@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("income", [1000 + 137 * row for row in SHUFFLED]),
        ("price", [1000 + row**2 for row in range(N)]),
        ("depth", [row + 0.5 for row in range(N)]),
        ("slip", ["012", *(37 * row for row in SHUFFLED[1:])]),
        ("dose", [10 * row for row in range(N)]),
        ("rank", [row + 1 for row in SHUFFLED]),
        ("weight", [60 + row for row in SHUFFLED]),
        ("acid", [3 * row for row in SHUFFLED]),
        ("number of rooms", [3 * row for row in SHUFFLED]),
        ("price index", [3 * row for row in SHUFFLED]),
        ("NO", [3 * row for row in SHUFFLED]),
        ("population", [10**9 + 1234567 * row for row in SHUFFLED]),
        ("class", [row / 3 for row in SHUFFLED]),
        ("answer", [row % 5 + 1 for row in range(N)]),
    ],
)
def test_measurements_are_numeric(name, cells, first):
    assert guess(name, cells, first).role is Role.NUMERIC


@pytest.mark.parametrize(
    ("name", "cells", "role", "reason"),
    [
        ("n", range(1, N + 1), Role.ROW_NAME, "row numbers"),
        ("x", range(501, N + 501), Role.ROW_NAME, "row numbers"),
        ("CustomerID", [90 * row for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("Respondent", [90 * row for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("Order No.", [9000 + 3 * row for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("", [3 * row for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("x", [f"{7 * row:05}" for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("x", [f"1234567890123456{row}" for row in SHUFFLED], Role.ROW_NAME, "identifier"),
        ("shop_id", [row % 4 for row in range(N)], Role.IGNORED, "identifier"),
        ("zip", [10115 + row % 6 for row in range(N)], Role.IGNORED, "identifier"),
        ("x", [f"2024-03-{row + 1:02}" for row in range(N)], Role.IGNORED, "dates"),
        ("x", [f"{row + 1}.3.2024 14:05" for row in range(N)], Role.IGNORED, "dates"),
        ("x", [f"March {row % 3 + 1}, 2024" for row in range(N)], Role.IGNORED, "dates"),
        ("start_date", [20240301 + row for row in SHUFFLED], Role.IGNORED, "dates"),
        ("created_at", [45000 + 3 * row for row in SHUFFLED], Role.IGNORED, "dates"),
        ("x", [7] * N, Role.IGNORED, "constant"),
        ("x", ["same"] * N, Role.IGNORED, "constant"),
        ("x", ["NA"] * N, Role.IGNORED, "empty"),
        ("x", [1.5, 2.5, *[None] * (N - 2)], Role.IGNORED, "missing"),
        ("year", [2007 + row % 3 for row in range(N)], Role.DESCRIPTIVE, "years"),
        ("sample_weight", [1 + row / 7 for row in range(N)], Role.WEIGHT, "name"),
        ("Species", ["ab"[row % 2] for row in range(N)], Role.KNOWN_GROUPS, "name"),
        ("colour", ["abc"[row % 3] for row in range(N)], Role.CATEGORICAL, ""),
    ],
)
def test_other_columns_get_a_role_and_a_reason(name, cells, role, reason):
    column = guess(name, list(cells))
    assert column.role is role
    assert reason in column.reason


GENERATOR = np.random.default_rng(0)
LONG = 240
COUNTS = GENERATOR.poisson(GENERATOR.gamma(1.2, 9, LONG))
SPREAD = GENERATOR.integers(1, 900, LONG)
FEW = GENERATOR.choice([212, 218, 415, 646], LONG)
EXPANSION = GENERATOR.uniform(50, 500, LONG).round(2)
BODIES = GENERATOR.normal(72, 11, LONG).round(1)
YES_OR_NO = GENERATOR.choice(["Yes", "No"], LONG)


def role_in_long_table(name, cells, first=False, **others):
    others = {letter: GENERATOR.normal(size=LONG).round(2) for letter in "uvz"} | others
    frame = pd.DataFrame({name: cells, **others} if first else {**others, name: cells})
    return read(frame.to_csv(index=False)).column(name).role


@pytest.mark.parametrize(
    ("names", "cells", "role"),
    [
        ("ID#,idcode,#,idno,PID,hhid,schoolNR,Invoice No,cust_num,Ticket #,subject", SPREAD, Role.IGNORED),
        ("StockCode,countyfips,NAICS,district,code_commune", SPREAD, Role.IGNORED),
        ("area code,country_code,StoreCode,iso_num,branch", FEW, Role.DESCRIPTIVE),
        ("Region,Channel,race,occupation,payment_type", SPREAD % 3 + 1, Role.CATEGORICAL),
        (
            "FINALWT,PERWT,WTMEC2YR,_LLCPWT,PWGTP,fnlwgt,pspwght,W_FSTUWT,WEIGHT_W64,wtssall",
            EXPANSION,
            Role.WEIGHT,
        ),
        ("weight,wt,Gewicht", EXPANSION / EXPANSION.mean(), Role.WEIGHT),
        ("PWGTP12,repwt3", EXPANSION, Role.IGNORED),
        ("Churn,Exited,Attrition_Flag,is_fraud,default.payment.next.month,y", YES_OR_NO, Role.DESCRIPTIVE),
        ("Churn,Survived,left,Response", SPREAD % 2, Role.DESCRIPTIVE),
        ("x", 20240000 + 100 * (SPREAD % 12 + 1) + SPREAD % 28 + 1, Role.IGNORED),
        ("event_time", 1_700_000_000 + 977 * SPREAD, Role.IGNORED),
        ("holder", 400_123_456_789 + 7 * SPREAD, Role.IGNORED),
        ("x", [f"C{536000 + n}" if n % 9 == 0 else 536000 + n for n in SPREAD], Role.IGNORED),
        ("weight,wt,final_weight,Final Wt,body weight", BODIES, Role.NUMERIC),
        ("weight,wt,brainwt,growth,weight (kg)", EXPANSION, Role.NUMERIC),
        ("paid,uric_acid,lipid,covid,bid,lines of code,NO,churn_rate,response,left", SPREAD, Role.NUMERIC),
        ("# of orders,order number,customer,num,city,articles", COUNTS, Role.NUMERIC),
        ("PID,partyid,Party ID,education-num", SPREAD % 7, Role.NUMERIC),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_names_and_values_decide_together(names, cells, role):
    found = {name: role_in_long_table(name, cells) for name in names.split(",")}
    assert found == dict.fromkeys(found, role)


def test_a_first_column_is_told_by_its_pattern():
    assert role_in_long_table("chick", np.arange(LONG) // 6 + 1, first=True) is Role.IGNORED
    assert role_in_long_table("woman", GENERATOR.permutation(LONG) + 1, first=True) is Role.ROW_NAME
    assert role_in_long_table("woman", np.arange(LONG) * 5 // 4, first=True) is Role.ROW_NAME
    assert role_in_long_table("articles", np.sort(COUNTS) + 1, first=True) is Role.NUMERIC
    assert role_in_long_table("known_class", np.arange(LONG) // 8 + 1, first=True) is Role.KNOWN_GROUPS
    assert role_in_long_table("age", np.arange(LONG) // 6 + 1, first=True) is Role.NUMERIC


def test_a_final_weight_beside_an_initial_one_is_a_measurement():
    assert role_in_long_table("final_wt", EXPANSION, initial_wt=BODIES) is Role.NUMERIC


def test_the_counts_of_a_frequency_table_are_its_weights():
    rows = "\n".join(
        f"{hair},{eye},{3 * len(hair + eye) % 7}" for hair in ("red", "fair") for eye in ("a", "bb", "ccc")
    )
    assert read(f"hair,eye,Freq\n{rows}").column("Freq").role is Role.WEIGHT
    assert read(f"hair,eye,Freq\n{rows}\n{rows}").column("Freq").role is Role.NUMERIC


def test_codes_are_clustered_where_there_is_nothing_else():
    table = read(pd.DataFrame({"job code": FEW, "area code": FEW[::-1]}).to_csv(index=False))
    assert [column.role for column in table.columns] == [Role.CATEGORICAL] * 2


@pytest.mark.parametrize(
    "form",
    [
        "Tue Mar 0{} 14:02:11 CET 2024",
        "Tue Mar  {} 14:02:11 UTC 2024",
        "Tue {} Mar 2024 02:02:11 PM EST",
        "Tue Mar 0{} 2024 14:02:11 GMT+0100 (Central European Standard Time)",
        "Tue, 0{} Mar 2024 14:02:11 +0000",
        "Tuesday, March {}th, 2024 at 2:02 p.m.",
        "2024-03-0{}T14:02:11+01:00[Europe/Paris]",
        "2024-03-0{} 14:02:11 America/New_York",
        "2024-03-0{} 14:02:11+01",
        "Di., 0{}.03.2024",
        "mardi {} février 2024",
        "0{}MAR2024:14:02:11",
        "2024年3月{}日",
    ],
)
def test_dates_as_programs_print_them(form):
    assert guess("x", [form.format(row % 4 + 4) for row in range(N)], False).reason == "dates or times"


def test_free_text_is_left_out():
    column = guess(
        "comment",
        [f"I liked number {row} a great deal, but not as much as before" for row in SHUFFLED],
        False,
    )
    assert (column.role, column.reason) == (Role.IGNORED, "free text")


def test_each_messy_copy_gives_the_same_standardised_table(shared):
    def standardised(frame):
        return ((frame - frame.mean()) / frame.std()).to_numpy()

    expected = standardised(pd.read_csv(shared / "data" / "oecd_1999.csv", index_col=0))
    paths = sorted((shared / "inputs" / "same").iterdir())
    assert paths
    for path in paths:
        table = read_file(path)
        assert standardised(prepare(table, default_preparation(table)).features) == pytest.approx(expected), (
            path
        )


def test_real_tables_are_read_as_pandas_reads_them(shared):
    paths = sorted((shared / "data").glob("*.csv"))
    assert paths
    for path in paths:
        table = read_file(path)
        expected = pd.read_csv(path).select_dtypes("number").drop(columns="truth", errors="ignore")
        features = prepare(table, default_preparation(table)).features.select_dtypes("number")
        expected = expected.drop(columns=[column.name for column in table.columns if column.reason == CODES])
        pd.testing.assert_frame_equal(features, expected.astype(float))


def test_the_samples_are_ready_to_fit():
    shapes = {sample: prepare(*load_sample(sample)).features.shape for sample in SAMPLES}
    assert shapes == {
        "oecd_1999": (20, 6),
        "oecd_2017": (28, 6),
        "iris": (150, 4),
        "wine": (178, 13),
        "penguins": (333, 6),
        "anes96": (944, 5),
        "masked": (42, 6),
        "likert": (90, 6),
    }


def test_the_simulated_samples_are_what_their_credit_says():
    import engine

    for sample, simulate in (("masked", engine.simulate_masking), ("likert", engine.simulate_likert)):
        stored = prepare(*load_sample(sample)).features.astype(float).to_numpy()
        assert stored == pytest.approx(simulate(random_state=0).table.astype(float).to_numpy(), abs=1e-4)


_RANDOM = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "cells", "role"),
    [
        ("Subject", np.repeat(np.arange(1, 11), 30), Role.DESCRIPTIVE),
        ("school", _RANDOM.choice(_RANDOM.integers(100, 9999, 25), 300), Role.DESCRIPTIVE),
        ("index", np.tile(np.arange(1, 51), 6), Role.IGNORED),
        ("diagnosis code", _RANDOM.choice([250.01, 401.9, 428.0], 300), Role.IGNORED),
        ("month", _RANDOM.integers(1, 13, 300), Role.DESCRIPTIVE),
        ("DayOfWeek", _RANDOM.integers(0, 7, 300), Role.DESCRIPTIVE),
        ("year", _RANDOM.integers(70, 83, 300), Role.DESCRIPTIVE),
        ("VOTE3", _RANDOM.integers(1, 4, 300), Role.CATEGORICAL),
        ("school", _RANDOM.binomial(18, 0.7, 300), Role.NUMERIC),
        ("city", _RANDOM.poisson(21, 300), Role.NUMERIC),
        ("month", _RANDOM.integers(1, 60, 300), Role.NUMERIC),
        ("cd", _RANDOM.normal(0.8, 0.05, 300), Role.NUMERIC),
    ],
)
def test_the_values_decide_under_a_name_that_could_be_either(name, cells, role):
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(300, 3))).add_prefix("x")
    assert read(frame.assign(**{name: cells}).to_csv(index=False)).columns[-1].role is role


def test_every_side_of_a_table_of_frequencies_is_a_variable():
    sides = {"Class": ["1st", "2nd", "Crew"], "Sex": ["Male", "Female"], "Survived": ["No", "Yes"]}
    frame = pd.MultiIndex.from_product(sides.values(), names=sides).to_frame(index=False)
    table = read(frame.assign(Freq=[5 * row**2 for row in range(12)]).to_csv(index=False))
    assert [column.role for column in table.columns] == [Role.CATEGORICAL] * 3 + [Role.WEIGHT]
