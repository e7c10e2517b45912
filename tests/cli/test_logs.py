"""From a raw log to segments, and on to a later log, from the command line and from Python."""

import json

import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import clusterprism as cp
from clusterprism.cli import main
from clusterprism.outputs.report.snippet import python_snippet
from clusterprism.tables.reshaping import RepeatedIdentifierWarning
from testing.logs import as_german_csv, customer_file, next_quarter, purchase_log
from tests.tables.steps.test_panels import panel

LOG, TYPES = purchase_log(n_customers=300)
LATER, LATER_TYPES = purchase_log(n_customers=320, seed=1, start="2025-01-01", changed=0.2)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    for name, log in (("2024", LOG), ("2025", LATER), ("quarter", next_quarter(n_customers=300))):
        (folder / f"{name}.csv").write_bytes(as_german_csv(log))
    customer_file(TYPES).to_csv(folder / "customers.csv", index=False)
    customer_file(LATER_TYPES).assign(region="Moved").to_csv(folder / "newer.csv", index=False)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        command = "fit 2024.csv --join customers.csv --per customer_id --model auto --save shop.prism"
        assert main([*command.split(), "--out", "segments.csv"]) == 0
    return folder


@pytest.fixture
def run(shop, monkeypatch, capsys):
    monkeypatch.chdir(shop)

    def run(command, status=0):
        capsys.readouterr()
        assert main(command.split()) == status
        printed = capsys.readouterr()
        return json.loads(printed.out) if "--json" in command else printed

    return run


def test_planted_types_are_found_in_a_raw_log_and_written_with_their_keys(shop):
    rows = pd.read_csv(shop / "segments.csv", dtype={"customer_id": str}).set_index("customer_id")
    assert adjusted_rand_score(TYPES, rows.loc[TYPES.index, "cluster"]) >= 0.9
    assert rows["region"].tolist() == customer_file(TYPES)["region"].tolist()
    in_python = cp.fit(cp.join(shop / "2024.csv", shop / "customers.csv"), per="customer_id")
    assert in_python.concerns == []
    assert in_python.clusters.to_dict() == rows["cluster"].to_dict()


def test_a_later_log_is_scored_and_compared_after_a_save(run):
    facts = run("predict shop.prism 2025.csv --compare --json")
    assert adjusted_rand_score(LATER_TYPES[facts["ids"]], facts["clusters"]) >= 0.9
    saved = cp.load("shop.prism")
    lapsed = saved.clusters[TYPES == 3].mode()[0]
    grown = facts["comparison"][lapsed - 1]
    assert grown["share_now"] == pytest.approx((LATER_TYPES == 3).mean(), abs=0.03)
    assert grown["p_holm"] < 0.001
    assert sum(move["count"] for move in facts["moves"]) == 300
    assert [sum(one[key] for one in facts["comparison"]) for key in ("n_new", "n_gone")] == [20, 0]
    assert "not seen lately" in saved.suggest_names()[lapsed - 1].lower()
    assert saved.compare_wave("2025.csv").to_dict("records") == facts["comparison"]
    assert "300 are in both waves" in run("predict shop.prism 2025.csv --compare").out


def test_a_quarter_asks_for_the_earlier_log_and_is_placed_with_it(run):
    assert "Give the earlier log" in run("predict shop.prism quarter.csv").err
    facts = run("predict shop.prism quarter.csv --earlier 2024.csv --compare --json")
    assert adjusted_rand_score(TYPES[facts["ids"]], facts["clusters"]) >= 0.9
    assert len(facts["ids"]) == 300
    placed = cp.load("shop.prism").predict("quarter.csv", earlier=["2024.csv"])
    assert placed["cluster"].tolist() == facts["clusters"]


def test_a_newer_joined_file_and_a_reference_date_are_used(run):
    printed = run("predict shop.prism 2025.csv --join newer.csv --as-of 2026-01-10 --out scored.csv")
    assert "counted back from 2026-01-10" in printed.out
    assert set(pd.read_csv("scored.csv")["region"]) == {"Moved"}


def test_without_an_answer_the_repeating_column_is_named(run):
    LOG.head(400).to_csv("few.csv", index=False)
    assert "--per customer_id" in run("fit few.csv --model kmeans --starts 1").err
    assert "--per" not in run("fit few.csv --model kmeans --starts 1 --per customer_id --how rows").err
    with pytest.warns(RepeatedIdentifierWarning, match="per='customer_id'"):
        cp.fit("few.csv", "kmeans", 2, n_init=1)


def test_the_flags_change_the_columns_that_are_made(run):
    flags = "--use quantity= --shares= --add max:unit_price --as-of 2024-06-30"
    facts = run(f"fit 2024.csv --per customer_id {flags} --json")
    made = {"recency_days", "frequency", "typical_amount", "max_unit_price"}
    assert set(facts["columns"]) == made


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit 2024.csv --how mean", "Add --per"),
        ("fit 2024.csv --on customer_id", "Add --join"),
        ("fit 2024.csv --per client", '"client"'),
        ("fit 2024.csv --per customer_id --use cost=unit_price", "The parts are"),
        ("fit 2024.csv --per customer_id --as-of 31.12.2024", "Write it as 2025-12-31"),
        ("fit customers.csv --join 2024.csv", "would multiply rows"),
        ("fit 2024.csv --join customers.csv --out customers.csv", "customers.csv"),
        ("predict shop.prism 2025.csv --earlier 2024.csv --out 2024.csv", "2024.csv"),
        ("predict shop.prism customers.csv", 'no column "date"'),
    ],
)
def test_mistakes_are_refused_in_one_line(run, command, message):
    refusal = run(command, 2).err
    assert message in refusal
    assert refusal.count("\n") == 1


def test_the_exported_script_repeats_the_steps(shop, monkeypatch):
    monkeypatch.chdir(shop)
    saved, names = cp.load("shop.prism"), {}
    exec(python_snippet(saved), names)
    pd.testing.assert_series_equal(names["result"].clusters, saved.clusters)


def test_a_panel_gives_each_unit_its_path_between_clusters(tmp_path):
    frame = panel()
    frame["gdp"] += 30 * (
        (frame["country"] < "Land 04") | ((frame["country"] == "Land 07") & (frame["year"] > 2001))
    )
    result = cp.fit(cp.one_row_per(frame, "country", "periods"), "kmeans", 2, scale="none")
    result = result.with_names(["Poor", "Rich"])
    assert result.clusters.loc["Land 07"].sort_index().to_dict() == {2001: 1, 2002: 2, 2003: 2}
    paths = result.table("paths").set_index("country")
    assert paths["Path"][paths["Moves"] > 0].to_dict() == {"Land 07": "Poor → Rich"}
    assert result.table("transitions")["To Rich (%)"].tolist() == pytest.approx([100 / 15, 100])
    assert result.plot("shares_by_period").data[1].y.tolist() == pytest.approx([4 / 12, 5 / 12, 4 / 11])
    result.report(tmp_path / "panel.html")
    report = (tmp_path / "panel.html").read_text(encoding="utf-8")
    assert "93.3" in report.partition("To Rich (%)")[2].partition("</table>")[0]
    assert "Land 07" not in report
    last = result.compare_wave(frame[frame["year"] > 2001].assign(year=frame["year"] + 2))
    assert last["share_before"].tolist() == pytest.approx([7 / 12, 5 / 12])
    assert last["share_now"].tolist() == pytest.approx([7 / 12, 5 / 12])


def test_those_who_bought_once_are_not_split_from_their_type():
    log, types = purchase_log("once", 400)
    assert adjusted_rand_score(types, cp.fit(log, per="customer_id").clusters) >= 0.9
