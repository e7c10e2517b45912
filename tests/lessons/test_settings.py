"""Links, the ends of the sliders, and the hand-over to the main workflow."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from clusterprism.analysis import make_spec
from clusterprism.api import run
from clusterprism.lessons import blend, categories, masking, steps, winners
from clusterprism.lessons.charts import film, planes
from clusterprism.lessons.controls import Options, controls_of, from_query, to_query
from clusterprism.ui.lessons.syllabus import LESSONS
from engine.diagnostics import adjusted_rand


def values_of(control):
    if isinstance(control, Options):
        return st.sampled_from(list(control.options))
    n_steps = round((control.high - control.low) / control.step)
    return st.integers(0, n_steps).map(lambda step: round(control.low + step * control.step, 2))


def any_settings(kind):
    return st.builds(kind, **{name: values_of(control) for name, control in controls_of(kind).items()})


@given(st.one_of([any_settings(lesson.settings) for lesson in LESSONS]))
def test_a_link_gives_back_its_settings(settings):
    again, complaints = from_query(type(settings), to_query(settings))
    assert (repr(again), complaints) == (repr(settings), [])


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda lesson: lesson.id)
def test_an_empty_link_gives_the_defaults(lesson):
    settings, complaints = from_query(lesson.settings, {})
    assert (repr(settings), complaints) == (repr(lesson.settings()), [])


@pytest.mark.parametrize("text", ["", "many", "nan", "inf", "1e9", "-42", "43", "42.5", "[x](y)"])
def test_a_bad_value_is_named_and_the_rest_is_kept(text):
    settings, complaints = from_query(masking.MaskingSettings, {"rows": text, "noise": "7"})
    assert settings == masking.MaskingSettings(noise=7)
    assert complaints == ["In the link, “rows” must be 21 to 300 in steps of 3, so 42 is used."]


@pytest.mark.parametrize("rows", ["low", "high"])
@pytest.mark.parametrize("others", ["low", "high"])
def test_the_ends_of_the_sliders_can_be_drawn(rows, others):
    def at_ends(kind):
        sliders = {name: one for name, one in controls_of(kind).items() if not isinstance(one, Options)}
        return kind(
            **{name: getattr(one, rows if name == "rows" else others) for name, one in sliders.items()}
        )

    for lesson, kind in ((masking, masking.MaskingSettings), (categories, categories.CategoriesSettings)):
        settings = at_ends(kind)
        views = lesson.one_sample(settings).views
        marked = planes.views_side_by_side(views, 200).select_traces({"name": "marked"})
        assert [(trace.marker.size > 0).sum() for trace in marked] == [
            view.n_misplaced * (view.n_misplaced <= planes.MOST_RINGS) for view in views.values()
        ]
    settings = at_ends(blend.BlendSettings)
    path = blend.whole_path(settings)
    assert len({planes.blended_plane(path, alpha, 400).layout.xaxis.range for alpha in (0.0, 1.0)}) == 1
    outcome = steps.one_run(at_ends(steps.StepsSettings))
    assert len(film.algorithm_film(outcome, 400).frames) == len(outcome.frames)


def fit_exercise(data):
    return run(data.table, make_spec(data.table, data.preparation, **data.settings))


@pytest.mark.parametrize("lesson", [one for one in LESSONS if one.exercise], ids=lambda lesson: lesson.id)
def test_every_lesson_offers_a_table_that_fits(lesson):
    result = fit_exercise(lesson.exercise(lesson.settings()))
    assert (result.n_clusters, result.n_components) == (3, 2)
    assert len(result.variables) == {"winners": 4, "species": 14}.get(lesson.id, 6)


def test_the_main_workflow_finds_what_the_lesson_showed():
    masked, survey = (
        masking.MaskingSettings(scale="none", variance=2.0, sample=5),
        categories.CategoriesSettings(noise=6, sample=2),
    )
    mixed = blend.BlendSettings(alpha=0.7, sample=3)
    for data, view in (
        (masking.exercise(masked), masking.one_sample(masked).views["fkm"]),
        (categories.exercise(survey), categories.one_sample(survey).views["mckm"]),
        (blend.exercise(mixed), blend.whole_path(replace(mixed, alpha=1.0)).views[0.7]),
        (winners.exercise(winners.WinnersSettings(min_variance=0.01)), winners.on_iris(0.01)["fkm"]),
    ):
        result = fit_exercise(data)
        assert adjusted_rand(result.labels, view.labels) == 1
        assert result.prepared.known_groups.cat.codes.tolist() == view.truth.tolist()
