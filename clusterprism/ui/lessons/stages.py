"""Each lesson's takeaway and charts. The single sample is drawn first, and the many when they are ready."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd
import plotly.graph_objects as go
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from clusterprism.lessons import blend, categories, masking, optima, species, steps, study, winners
from clusterprism.lessons.charts import film, planes, recovery
from clusterprism.lessons.charts import optima as optima_charts
from clusterprism.lessons.fits import SHORT_NAMES, Recovery, aris_of
from clusterprism.models import MODELS
from clusterprism.tables import to_csv_bytes
from clusterprism.ui.lessons.lesson import KEY_TO_PLANES, draw, quick, slow, takeaway_box
from clusterprism.ui.plot import show_frame

_FULL, HALF = 464, 228


def show_four_methods(truth: go.Figure, views: Mapping[str, Recovery], n_kept: int) -> DeltaGenerator:
    """The truth and each method's view of it, three to a row. Returns the sixth place."""
    first, rivals = st.columns([1, 2], gap="xsmall")
    others, last = st.columns([2, 1], gap="xsmall")
    with first:
        draw(truth, "truth", "The groups in their plane.")
    with rivals:
        pair = {
            f"Tandem: {n_kept} PCs, then k-means": views["tandem"],
            "Factorial k-means (FKM)": views["fkm"],
        }
        draw(planes.views_side_by_side(pair, HALF), "rivals", "The rows as tandem analysis and FKM see them.")
    with others:
        pair = {"K-means on all variables": views["kmeans"], "Reduced k-means (RKM)": views["rkm"]}
        draw(planes.views_side_by_side(pair, HALF), "others", "The rows as k-means and RKM see them.")
    return last


def show_masking(settings: masking.MaskingSettings) -> None:
    many = slow(
        masking.many, replace(settings, sample=1), f"{masking.N_SAMPLES} samples", 4 * masking.N_SAMPLES
    )
    takeaway = takeaway_box()
    if (outcome := quick(masking.one_sample, settings, takeaway)) is None:
        return
    takeaway.markdown(masking.takeaway(settings, outcome, many.value()))
    views = outcome.views
    truth = planes.true_plane(outcome.plane, outcome.truth, HALF, "The true plane", "which no method is told")
    last = show_four_methods(truth, views, settings.n_kept)
    st.caption(KEY_TO_PLANES)
    with last:
        if (aris := many.run()) is not None:
            draw(
                recovery.ari_bars(aris, aris_of(views), HALF),
                "many",
                "Each method's ARI over many samples.",
            )
            takeaway.markdown(masking.takeaway(settings, outcome, aris))


def show_steps(settings: steps.StepsSettings) -> None:
    takeaway = takeaway_box()
    if (outcome := quick(steps.one_run, settings, takeaway)) is None:
        return
    takeaway.markdown(steps.takeaway(settings, outcome))
    # A key of its own gives each run a fresh player, at its first frame.
    draw(
        film.algorithm_film(outcome, _FULL),
        f"film_{hash(settings)}",
        "An animation of the algorithm's steps.",
    )
    st.caption(
        "Colour: a row's cluster so far. Cross: the cluster's centre. Red ring: the row has just moved."
    )


def show_blend(settings: blend.BlendSettings) -> None:
    design, n_fits = replace(settings, alpha=1.0), len(blend.ALPHAS) * blend.N_SAMPLES
    many = slow(blend.many, replace(design, sample=1), f"{blend.N_SAMPLES} samples", n_fits)
    takeaway = takeaway_box()
    if (outcome := quick(blend.whole_path, design, takeaway)) is None:
        return
    takeaway.markdown(blend.takeaway(settings, outcome, many.value()))
    left, right = st.columns([3, 2])
    with left:
        draw(
            planes.blended_plane(outcome, settings.alpha, _FULL),
            "plane",
            "The rows in the plane of this alpha.",
        )
    st.caption(KEY_TO_PLANES)
    with right:
        weights = planes.plane_weights(outcome.columns, outcome.views[settings.alpha].weights, 166)
        draw(weights, "weights", "Each variable's share of the plane.")
        if (aris := many.run()) is not None:
            draw(recovery.ari_by_alpha(aris, outcome, settings.alpha, 282), "many", "ARI against alpha.")
            takeaway.markdown(blend.takeaway(settings, outcome, aris))


def show_winners(settings: winners.WinnersSettings) -> None:
    n_samples = len(winners.INSIDE) * len(winners.OUTSIDE) * settings.samples
    many = slow(winners.ari_map, replace(settings, min_variance=0.0), f"{n_samples} samples", 4 * n_samples)
    takeaway = takeaway_box()
    if (iris := quick(winners.on_iris, settings.min_variance, takeaway)) is None:
        return
    takeaway.markdown(winners.takeaway(iris, many.value()))
    maps = st.container(height=HALF + 10, border=False)
    views = {f"Iris, z-scored: {SHORT_NAMES[model]}": view for model, view in iris.items()}
    draw(planes.views_side_by_side(views, HALF - 6), "iris", "The iris flowers as three methods see them.")
    st.caption(
        f"Above: median ARI of {settings.samples} samples, by standard deviation (sd). "
        "Below: colour is species, outline is cluster."
    )
    with maps:
        if (aris := many.run()) is not None:
            draw(recovery.ari_maps(aris, HALF + 6), "many", "Each method's ARI by spread inside and outside.")
            takeaway.markdown(winners.takeaway(iris, aris))


def show_optima(settings: optima.OptimaSettings) -> None:
    many = slow(optima.many, replace(settings, seed=1), f"{optima.N_SEEDS} seeds", 50 * optima.N_SEEDS)
    takeaway = takeaway_box()
    if (outcome := quick(optima.one_seed, settings, takeaway)) is None:
        return
    takeaway.markdown(optima.takeaway(outcome, many.value()))
    draw(optima_charts.start_histogram(outcome, 290), "starts", "A histogram of the losses of plain starts.")
    seeds = st.container()
    clusters = (f"**{number}.** {', '.join(cluster)}." for number, cluster in enumerate(outcome.clusters, 1))
    st.caption(f"**The best clusters:** {' '.join(clusters)}")
    with seeds:
        if (losses := many.run()) is not None:
            draw(optima_charts.best_by_seed(outcome, losses, 126), "many", "The best loss with each seed.")
            takeaway.markdown(optima.takeaway(outcome, losses))


def show_categories(settings: categories.CategoriesSettings) -> None:
    n_samples = categories.N_SAMPLES
    many = slow(categories.many, replace(settings, sample=1), f"{n_samples} samples", 2 * n_samples)
    takeaway = takeaway_box()
    if (outcome := quick(categories.one_sample, settings, takeaway)) is None:
        return
    takeaway.markdown(categories.takeaway(settings, outcome, many.value()))
    titles = ("Tandem: MCA, then k-means", "Both at once (MCKM)")
    pair = dict(zip(titles, outcome.views.values(), strict=True))
    draw(planes.views_side_by_side(pair, 290), "rivals", "The people as tandem analysis and MCKM see them.")
    left, right = st.columns(2)
    with left:
        draw(planes.answer_sheet(outcome.answers, 166), "answers", "Every person's answers, as shades.")
    st.caption(KEY_TO_PLANES)
    with right:
        if (aris := many.run()) is not None:
            draw(
                recovery.ari_bars(aris, aris_of(outcome.views), 166),
                "many",
                "Each method's ARI over many samples.",
            )
            takeaway.markdown(categories.takeaway(settings, outcome, aris))


def _against_the_paper(results: pd.DataFrame) -> pd.DataFrame:
    ours = study.median_aris(results)
    printed = pd.DataFrame.from_dict(study.PUBLISHED_ARIS, orient="index", columns=ours.columns)
    sources = {"here": ours, "paper": printed}
    columns = {f"Sd {sd:g}, {name}": table[sd] for sd in ours for name, table in sources.items()}
    return pd.DataFrame(columns, index=ours.index).reset_index(names="Median ARI")


def show_study(settings: study.StudySettings) -> None:
    n_fits = len(study.METHODS) * len(study.WITHIN_SDS) * settings.replicates
    takeaway = takeaway_box()
    if (results := slow(study.run, settings, f"{n_fits:,} fits", n_fits).run()) is None:
        takeaway.markdown(
            f"Five methods are being fitted to {settings.replicates} samples at each of three spreads."
        )
        return
    takeaway.markdown(study.takeaway(results))
    draw(recovery.study_bars(results, "ari", "groups found (ARI)", _FULL - 16), "many", "Each method's ARI.")
    csv = to_csv_bytes(results)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption("Bar and number: the median. Dot: one replicate. Fit and time follow below.")
        st.download_button("Download CSV", csv, "simulation-study.csv", "text/csv", on_click="ignore")
    st.space(40)
    for measure, name in (("explained_share", "fit (share explained)"), ("seconds", "seconds of one core")):
        draw(recovery.study_bars(results, measure, name, 280), measure, f"Each method's {name}.")
    show_frame(_against_the_paper(results), "Median ARI here and in the paper.")
    errors = study.medians_of(results, "loading_error").rename(columns=lambda sd: f"Sd {sd:g}")
    show_frame(errors.rename_axis(columns=None).reset_index(names="Error of the loadings"), "Median errors.")
    st.caption("The error of the loadings is 0 for the true plane, and 4 for one at right angles to it.")


def show_species(settings: species.SpeciesSettings) -> None:
    n_samples = species.N_SAMPLES
    many = slow(species.many, replace(settings, sample=1), f"{n_samples} samples", 10 * n_samples)
    takeaway = takeaway_box()
    if (views := quick(species.one_sample, settings, takeaway)) is None:
        return
    takeaway.markdown(species.takeaway(settings, views, many.value()))
    titled = {MODELS[model].title: view for model, view in views.items()}
    *others, mixture = titled.items()
    draw(planes.views_side_by_side(dict(others), HALF), "others", "The rows as three older methods see them.")
    left, middle, right = st.columns(3, gap="xsmall")
    with left:
        draw(
            planes.views_side_by_side(dict([mixture]), HALF), "mixture", "The rows as the mixture sees them."
        )
    with middle:
        shares = {SHORT_NAMES[model]: view.noise_share for model, view in views.items()}
        draw(recovery.noise_shares(shares, HALF), "noise", "The share of noise in each method's map.")
    st.caption(KEY_TO_PLANES)
    with right:
        if (aris := many.run()) is not None:
            draw(
                recovery.ari_bars(aris, aris_of(views), HALF),
                "many",
                "Each method's ARI over many samples.",
            )
            takeaway.markdown(species.takeaway(settings, views, aris))
