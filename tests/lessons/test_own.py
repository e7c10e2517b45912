"""The first lesson's picture on a teacher's own table."""

import numpy as np
import pandas as pd
import pytest

from clusterprism.errors import UserError
from clusterprism.lessons import own
from clusterprism.lessons.charts import planes
from clusterprism.tables import default_preparation, table_from_frame


def planted(n_groups, n_rows):
    generator, kinds = np.random.default_rng(0), np.arange(n_rows) % n_groups
    angles = 2 * np.pi * kinds / n_groups
    values = 20 * np.c_[np.cos(angles), np.sin(angles), np.cos(angles)] + generator.normal(size=(n_rows, 3))
    frame = pd.DataFrame(values, columns=["x", "y", "noise_1"])
    return frame.assign(kind=[f"kind {kind}" for kind in kinds])


def outcome_of(frame, column="kind", **settings):
    table = table_from_frame(frame, "own")
    task = own.OwnTask(table.digest, default_preparation(table), column, own.OwnSettings(**settings))
    return own.one_table(table, task)


@pytest.mark.parametrize("n_groups", [2, 5])
def test_there_is_a_cluster_for_each_known_group_and_rows_without_one_are_left_out(n_groups):
    frame = planted(n_groups, 100)
    frame.loc[:9, "kind"] = None
    outcome = outcome_of(frame, noise=1, scale="none")
    assert (len(outcome.groups), len(outcome.truth), outcome.n_variables) == (n_groups, 90, 3)
    assert {len(set(view.labels)) for view in outcome.views.values()} == {n_groups}
    assert outcome.views["rkm"].n_misplaced == 0
    assert planes.views_side_by_side(outcome.views, 200).data[n_groups].marker.cmax == max(n_groups - 1, 2)


def test_no_method_sees_the_groups_even_if_they_are_a_variable():
    frame = planted(3, 90).assign(kind=np.random.default_rng(1).choice([0.5, 1.5, 2.5], 90))
    assert max(view.ari for view in outcome_of(frame).views.values()) < 0.1


def test_a_long_table_is_sampled_and_the_takeaway_says_so():
    outcome = outcome_of(planted(3, 1500))
    assert len(outcome.truth) == own.MOST_ROWS
    assert "a sample of your 1,500" in own.takeaway(own.OwnSettings(), outcome)


def test_only_columns_of_a_few_groups_are_offered_and_one_variable_is_refused():
    table = table_from_frame(planted(3, 60), "own")
    assert own.group_columns(table, default_preparation(table)) == ["kind"]
    with pytest.raises(UserError, match="needs two variables"):
        outcome_of(planted(3, 60)[["x", "kind"]])
