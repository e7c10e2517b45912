import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import clusterprism as cp
from clusterprism.errors import UserError
from clusterprism.tables import Role, read, table_from_bytes, table_to_bytes

FRAME = pd.DataFrame(
    {
        "x": [1.5, None, 4.0, 8.25],
        "count": [3, 1, 4, 1],
        "price": ["$1.50", "$2", "n/a", "$4"],
        "kind": ["a", "b", "a", None],
        "flag": [True, False, True, True],
        "seen": pd.to_datetime(["2024-01-05", "2024-02-06", "2024-03-07", "2024-04-08"]),
    }
)


@pytest.mark.parametrize(
    "convert",
    [
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
        pa.table,
        lambda frame: pytest.importorskip("polars").from_pandas(frame),
    ],
)
def test_every_kind_of_frame_gives_the_same_table(convert):
    table, expected = read(convert(FRAME)), read(FRAME)
    assert table.cells().equals(expected.cells())
    assert [(c.kind, c.role) for c in table.columns] == [(c.kind, c.role) for c in expected.columns]
    assert table.notes == expected.notes != ()


def test_an_array_is_read_with_its_mask_and_its_words():
    masked = read(np.ma.masked_equal([[1.5, 2], [-9, 3], [4, 7]], -9))
    assert masked.names == ("x0", "x1")
    assert np.isnan(masked.column("x0").values()).tolist() == [False, True, False]
    mixed = read(np.array([[1.5, "a"], [2.5, "b"], [4, "a"]], dtype=object))
    assert [column.role for column in mixed.columns] == [Role.NUMERIC, Role.CATEGORICAL]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index([7, 3, 3, 40]),
        pd.Index([7.5, 3.5, 1, 40], name="depth"),
        pd.Index(list("pqrs")),
        pd.MultiIndex.from_product([["a", "b"], [1, 2]], names=["shop", "wave"]),
    ],
)
def test_the_index_is_kept_and_saved_and_is_no_variable(index):
    table = read(FRAME[["x", "count"]].set_axis(index))
    assert [column.name for column in table.columns if column.role.measure] == ["x", "count"]
    for kept in (table.index, table_from_bytes(table_to_bytes(table)).index):
        assert kept.equals(index)
        assert kept.names == index.names


@pytest.mark.parametrize("gap", [None, np.nan, pd.NA, pd.NaT])
@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_a_gap_in_text_stays_a_gap_and_the_word_none_a_word(gap, dtype):
    words = pd.Series(["a", gap, "None", "a"], dtype=dtype)
    table = read(FRAME[["x"]].assign(words=words).set_axis(pd.Index(words, name="key")))
    for cells in (table.cells()["words"], table_from_bytes(table_to_bytes(table)).index):
        assert cells.isna().tolist() == [False, True, False, False]
    assert list(table.column("words").categories().categories) == ["None", "a"]


def test_a_later_change_to_the_frame_leaves_the_table_alone():
    frame = FRAME.set_axis([7, 3, 5, 40]).copy()
    table = read(frame)
    frame.iloc[0, 0], frame.index.name = 9.0, "changed"
    assert (table.column("x").values()[0], table.index.name) == (1.5, None)


@pytest.mark.parametrize("source", [3, None, [1, 2, 3], np.zeros((2, 2, 2))])
def test_what_is_no_table_is_refused(source):
    with pytest.raises(UserError, match="two-dimensional"):
        read(source)


def test_a_long_frame_is_not_copied_yet_no_later_change_reaches_the_table(monkeypatch):
    monkeypatch.setattr("clusterprism.tables.frames._LONG", 10)
    monkeypatch.setattr("clusterprism.tables.prepared._LONG", 10)
    frame = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 3))).add_prefix("x")
    before, result = frame.copy(), cp.fit(frame, "kmeans", 2)
    frame.iloc[:30, 0] = 0.0
    frame.loc[:, "x1"] *= 2
    pd.testing.assert_frame_equal(result.prepared.features, before)
    assert result.data.column("x0").values().tolist() == before.x0.tolist()
