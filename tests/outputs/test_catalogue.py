from dataclasses import replace

import pytest

from clusterprism.errors import UserError
from clusterprism.outputs import catalogue
from clusterprism.outputs.catalogue.entries import ChartOutput, TableOutput, always
from clusterprism.outputs.chapters import chapters
from clusterprism.outputs.findings import Findings
from clusterprism.outputs.items import Section
from tests.results import fit_sample


def test_a_mistyped_name_and_the_listing_build_nothing(monkeypatch):
    result = fit_sample("iris")
    for kind in (ChartOutput, TableOutput):
        monkeypatch.setattr(kind, "build", lambda *_, **__: pytest.fail("built"))
    for costly in ("description", "rules", "typing_tool"):
        monkeypatch.setattr(Findings, costly, property(lambda _: pytest.fail("computed")))
    with pytest.raises(UserError, match=r"no chart 'bipot'.*typing_curve"):
        result.plot("bipot")
    with pytest.raises(UserError, match=r"no table 'mean'.*means"):
        result.table("mean")
    assert {"traits_3", "typing_accuracy"} < set(result.catalogue()["name"])


def test_one_line_gives_a_table_to_the_result_and_the_reports(monkeypatch):
    means = next(table for table in catalogue.TABLES if getattr(table, "id", "") == "means")
    added = replace(means, id="again", section=Section.SEARCH, applies=always)
    monkeypatch.setattr(catalogue, "TABLES", (*catalogue.TABLES, added))
    result = fit_sample("iris")
    assert result.table("again").equals(result.table("means"))
    assert "again" in [table.id for chapter in chapters(Findings(result)) for table in chapter.table_outputs]


@pytest.mark.parametrize("model", ["rkm", "dkm", "dfa"])
def test_no_name_stands_for_two_outputs(model):
    assert not fit_sample("iris", model).catalogue().duplicated(["method", "name"]).any()
