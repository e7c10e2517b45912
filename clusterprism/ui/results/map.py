"""The biplot with its controls, and the rows selected in it."""

import html
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import streamlit as st

from clusterprism.analysis import FitRecord
from clusterprism.outputs import lookup
from clusterprism.outputs.charts.biplot import map_points, names_by_default, rows_inside
from clusterprism.outputs.charts.text import plain
from clusterprism.segments.answers import scale_words
from clusterprism.tables.wording import counted
from clusterprism.ui.plot import show_figure
from clusterprism.ui.results.rows import show_rows
from clusterprism.ui.segment_table import with_shown_names
from clusterprism.ui.text import inert

_LEGEND_WIDTH = 30


def choose_axes(result: FitRecord, key: str) -> tuple[int, ...]:
    """Which components to draw. With two or fewer there is nothing to choose."""
    if result.n_components <= 2:
        return tuple(range(result.n_components))
    names = result.component_names
    shared: dict[str, Any] = {"format_func": names.__getitem__, "persist_state": "session", "width": 170}
    across = st.selectbox("Across", range(len(names)), key=f"{key}_across_{len(names)}", **shared)
    others = [axis for axis in range(len(names)) if axis != across]
    return across, st.selectbox("Up", others, key=f"{key}_up_{len(names)}", **shared)


def selected_rows(points: np.ndarray, selection: Mapping[str, Any]) -> np.ndarray:
    """The rows in a Plotly selection. An area takes in the rows that a sampled chart does not draw, too."""
    outlines = [np.column_stack([lasso["x"], lasso["y"]]) for lasso in selection["lasso"]]
    outlines += [
        np.column_stack([np.repeat(box["x"], 2), [*box["y"], *box["y"][::-1]]]) for box in selection["box"]
    ]
    clicked = [point["customdata"] for point in selection["points"] if "customdata" in point]
    found = [np.array(clicked, int).ravel(), *(rows_inside(points, outline) for outline in outlines)]
    return np.unique(np.concatenate(found))


def _arrow_guide(result: FitRecord) -> str:
    """The top of a scale may be its "Not at all", so it is named where all the arrows share it."""
    described = (result.prepared.variables[name] for name in result.numeric_variables)
    tops = {
        scale_words(one).get(one.value_labels[-1][0], "") if one.value_labels and not one.is_tick else ""
        for one in described
    }
    if len(tops) == 1 and (top := tops.pop()):
        return f"An arrow points towards the answer “{inert(top)}”."
    return "A variable grows in the direction of its arrow."


def _reading_guide(result: FitRecord) -> str:
    model = result.model
    sentences = {
        "Each point is a row, and similar rows lie close together.": True,
        "Numbered discs mark the clusters.": model.has_partition,
        "Pale points lie near another cluster.": model.has_probabilities,
        _arrow_guide(result): not result.is_category.all(),
        "A category lies at the average of its rows.": result.is_category.any(),
        "Only left and right count: rows are spread out to be seen.": result.n_components == 1,
        "Clusters that overlap here may lie apart on other dimensions.": model.has_partition
        and result.n_components > 2,
        "The model uses all variables, so the map is only a view of it.": not model.has_subspace,
    }
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def _figure(result: FitRecord, **options: Any) -> Any:
    """Labels are laid out on the server, which can only guess the width of the screen."""
    if "Mobi" in st.context.headers.get("User-Agent", ""):
        return lookup.figure(result, "biplot", width=350, height=440, **options)
    if result.n_components == 1:
        return lookup.figure(result, "biplot", **options)
    # Names are long, and a square map leaves room at its side.
    figure = lookup.figure(with_shown_names(result, numbered=True), "biplot", width=680, **options)
    for trace in figure.data:
        lines = textwrap.wrap(html.unescape(trace.name or ""), _LEGEND_WIDTH)
        trace.name = "<br>".join(map(plain, lines))
    return figure.update_layout(legend={"orientation": "v", "x": 1.01, "y": 0.98, "yanchor": "top"})


def show_map(result: FitRecord) -> None:
    """The Map tab."""
    picture = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        axes = choose_axes(result, "map")
        arrows = st.toggle("Variables", True, key="map_arrows", persist_state="session")
        is_named = names_by_default(result)
        names = st.toggle("Row names", is_named, key=f"map_names_{is_named}", persist_state="session")
        selection_note = st.empty()
    listing = st.container()
    with picture:
        figure = _figure(result, axes=axes, arrows=arrows, names=names).update_layout(dragmode="select")
        # A selection belongs to one picture, so another result or other axes get another widget.
        key = f"biplot_{hash((result.key, axes, arrows, names)):x}"
        event = show_figure(figure, key, "Map of the rows (biplot)", file_name="biplot", on_select="rerun")
    with listing:
        rows = selected_rows(map_points(result, axes), event.selection)
        if len(rows):
            selection_note.badge(
                f"{counted(len(rows), 'row')} listed below", icon=":material/arrow_downward:"
            )
            st.markdown(f"**{counted(len(rows), 'row')} selected.** Double-click the map to start over.")
            show_rows(result, rows, "The selected rows")
        else:
            st.caption(f"{_reading_guide(result)} **Drag across the map to list the rows there.**")
