import sys
import tempfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import clusterprism as cp


def exported(result, folder):
    result.export(folder / "out.sav")
    return pyreadstat.read_sav(str(folder / "out.sav"), user_missing=True)


def test_an_spss_file_comes_back_with_its_labels_codes_and_clusters(tmp_path):
    generator = np.random.default_rng(0)
    frame = pd.DataFrame({name: generator.integers(1, 4, 60) * 1.0 for name in ("q1", "q2", "ends")})
    frame = frame.assign(sex=generator.integers(1, 3, 60) * 1.0, id=[f"00{row}" for row in range(60)])
    frame.loc[0, "q1"], frame.loc[1, "q2"] = 9, np.nan
    scale = {1.0: "Disagree", 2.0: "Neutral", 3.0: "Agree"}
    labels = {
        "q1": scale | {9.0: "Refused"},
        "q2": scale,
        "ends": {1.0: "Low", 3.0: "High"},
        "sex": {1.0: "Man", 2.0: "Woman"},
    }
    questions = {"q1": "Is it good?", "q2": "Ist es günstig?"}
    path = str(tmp_path / "in.sav")
    pyreadstat.write_sav(
        frame, path, column_labels=questions, variable_value_labels=labels, missing_ranges={"q1": [9]}
    )
    result = cp.fit(path, "kmeans", n_clusters=2, n_init=1, missing="drop").with_names(["Keen", ""])

    rows, about = exported(result, tmp_path)
    pd.testing.assert_frame_equal(rows[frame.columns], frame, check_dtype=False)
    assert about.variable_value_labels == labels | {"cluster": {1.0: "Keen", 2.0: "Cluster 2"}}
    assert questions.items() <= about.column_names_to_labels.items()
    assert about.missing_ranges == {"q1": [{"lo": 9.0, "hi": 9.0}]}
    assert rows["cluster"].tolist() == pytest.approx(result.clusters.astype(float).tolist(), nan_ok=True)


def test_any_heading_becomes_a_legal_name_and_no_word_is_lost(tmp_path):
    generator = np.random.default_rng(0)
    headings = ["2nd choice?", "with", "Cluster", "é" * 200, "é" * 201, "???"]
    frame = pd.DataFrame(generator.normal(size=(80, 6)), columns=headings).astype(object)
    frame.loc[5, "with"] = "too early to say"
    frame.to_csv(tmp_path / "in.csv", index=False)
    result = cp.fit(tmp_path / "in.csv", "kmeans", n_clusters=2, n_init=1, columns=headings)

    rows, about = exported(result, tmp_path)
    assert list(rows)[:7] == [
        "v_2nd_choice",
        "v_with",
        "Cluster",
        "é" * 32,
        "é" * 28 + "_2",
        "v",
        "cluster_2",
    ]
    assert about.column_labels[0] == "2nd choice?"
    code = rows.loc[5, "v_with"]
    assert about.variable_value_labels["v_with"] == {code: "too early to say"}
    assert about.missing_ranges["v_with"] == [{"lo": code, "hi": code}]


def round_trip(frame, folder, source="in.csv", **options):
    """The export of `frame`, which is clustered by two further columns."""
    frame = frame.assign(
        **dict(zip("xy", np.random.default_rng(0).normal(size=(2, len(frame))), strict=True))
    )
    if source.endswith(".sav"):
        pyreadstat.write_sav(frame, str(folder / source), **options)
    else:
        frame.to_csv(folder / source, index=False)
    return exported(cp.fit(folder / source, "kmeans", n_clusters=2, n_init=1, columns=["x", "y"]), folder)


@pytest.mark.parametrize("codes", ["ABC", "123"])
def test_a_labelled_text_column_keeps_its_answers(tmp_path, codes):
    labels = dict(zip(codes, ["Shop", "Web", "Phone"], strict=True))
    frame = pd.DataFrame({"outlet": [*codes, "X"] * 15})
    options = {"variable_value_labels": {"outlet": labels}, "missing_ranges": {"outlet": ["X"]}}
    rows, about = round_trip(frame, tmp_path, "in.sav", **options)
    assert rows["outlet"].tolist() == ["Shop", "Web", "Phone", "X"] * 15
    assert about.missing_ranges["outlet"] == [{"lo": "X", "hi": "X"}]


def test_missing_codes_on_both_sides_of_the_answers_stay_missing(tmp_path):
    frame = pd.DataFrame({"q": [1.0, 2, 3, 4, 5, -9, -8, -7, 99] * 8})
    options = {"missing_ranges": {"q": [{"lo": -9, "hi": -7}, 99]}}
    rows, about = round_trip(frame, tmp_path, "in.sav", **options)
    assert rows["q"].tolist() == frame["q"].tolist()
    assert about.missing_ranges["q"] == [{"lo": -9, "hi": -7}, {"lo": 99, "hi": 99}]


def test_more_missing_codes_than_spss_can_declare_move_to_a_range(tmp_path):
    frame = pd.DataFrame({"q": [1, 3, 5, 7, 9, 2, 4, 6, 8] * 8, "x": range(72)})
    result = cp.fit(frame, "kmeans", 2, n_init=1, columns=["q", "x"], missing_codes=[2, 4, 6, 8])
    rows, about = exported(result, tmp_path)
    (span,) = about.missing_ranges["q"]
    assert rows["q"].between(span["lo"], span["hi"]).tolist() == (frame["q"] % 2 == 0).tolist()
    assert rows["q"].replace(about.variable_value_labels["q"]).astype(int).tolist() == frame["q"].tolist()


def test_names_fractions_dates_and_long_numbers_look_as_they_did(tmp_path):
    frame = pd.DataFrame(
        {
            "मासिक आय": np.arange(30) % 7 * 1000.5,
            "rate": np.arange(30) % 9 / 10_000,
            "day": pd.date_range("2024-02-20", periods=30).strftime("%Y-%m-%d"),
            "card": [str(12345678901234567890 + row) for row in range(30)],
        }
    )
    rows, about = round_trip(frame, tmp_path)
    formats = about.original_variable_types
    assert [formats[name] for name in ("मासिक_आय", "rate", "day")] == ["F8.1", "F8.4", "DATE11"]
    assert rows["day"].astype(str).tolist() == frame["day"].tolist()
    assert rows["card"].tolist() == frame["card"].tolist()


@pytest.mark.skipif(sys.platform != "linux", reason="Elsewhere it passes through a temporary file.")
def test_it_needs_no_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    assert len(round_trip(pd.DataFrame({"z": range(20)}), tmp_path)[0]) == 20
