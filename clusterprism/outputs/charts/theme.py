"""The look that all charts share.

Figures have no background and no text colour of their own, and their greys are translucent, so one figure
suits the light theme, the dark theme and the printed report.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import NDArray

from clusterprism.outputs.charts.text import plain

# Okabe and Ito's colour-blind-safe hues, with those that vanish on white or black replaced.
CLUSTER_COLOURS = (
    "#1F7FC4",
    "#E69F00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#D55E00",
    "#8B6FE0",
    "#B5B01E",
    "#8C8C8C",
    "#A9744F",
)
# Eleven shapes against ten colours: no pair repeats before cluster 110.
CLUSTER_SYMBOLS = (
    "circle",
    "square",
    "diamond",
    "triangle-up",
    "triangle-down",
    "pentagon",
    "cross",
    "hexagram",
    "x",
    "triangle-left",
    "triangle-right",
)
# A longer legend would crowd out its chart, and its colours repeat. Numbers then tell the clusters apart.
MOST_IN_LEGEND = 12
ACCENT = "#7565E8"
MUTED = "#848A96"
GRID = "rgba(132,138,150,0.18)"
DIVERGING = (
    (0.0, "rgba(44,123,212,0.85)"),
    (0.48, "rgba(44,123,212,0.07)"),
    (0.5, "rgba(132,138,150,0.06)"),
    (0.52, "rgba(226,84,61,0.07)"),
    (1.0, "rgba(226,84,61,0.85)"),
)
SEQUENTIAL = ((0.0, "rgba(117,101,232,0.04)"), (1.0, "rgba(117,101,232,0.9)"))

PLOTLY_CONFIG: dict[str, Any] = {
    "displaylogo": False,
    "showSendToCloud": False,
    "modeBarButtonsToRemove": ["zoomIn2d", "zoomOut2d", "autoScale2d"],
    "toImageButtonOptions": {"format": "png", "scale": 2},
}

_CLEAR = "rgba(0,0,0,0)"
_AXIS = {"gridcolor": GRID, "zerolinecolor": "rgba(132,138,150,0.45)", "automargin": True}
_FONT = {"family": "Source Sans, system-ui, sans-serif", "size": 13}
_LOOK = {
    "template": {"layout": {"font": _FONT, "xaxis": _AXIS, "yaxis": _AXIS}},
    "paper_bgcolor": _CLEAR,
    "plot_bgcolor": _CLEAR,
    "colorway": CLUSTER_COLOURS,
    "margin": {"l": 10, "r": 10, "t": 36, "b": 10},
    "legend": {"orientation": "h", "x": 0, "y": 1.0, "yanchor": "bottom", "itemsizing": "constant"},
    "modebar": {"bgcolor": _CLEAR, "color": MUTED, "activecolor": ACCENT},
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
}


def cluster_colour(cluster: int, opacity: float = 1.0) -> str:
    """The colour of a cluster, counted from 0, in every chart."""
    colour = CLUSTER_COLOURS[cluster % len(CLUSTER_COLOURS)]
    if opacity == 1.0:
        return colour
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity:.3g})"


def cluster_symbol(cluster: int) -> str:
    """The marker shape of a cluster, so that colour is never the only cue."""
    return CLUSTER_SYMBOLS[cluster % len(CLUSTER_SYMBOLS)]


def new_figure(height: int = 440, **layout: Any) -> go.Figure:
    """An empty figure with the shared look, to which `layout` is applied."""
    # Given to the constructor, since updating a layout takes six times as long.
    return go.Figure(layout=_LOOK | {"height": height}).update_layout(**layout)


def point_size(n_points: int) -> float:
    """The more points a map has, the smaller each is."""
    return 10 if n_points <= 100 else 7 if n_points <= 800 else 4.5


def named_ticks(names: Sequence[object], width: int = 28) -> dict[str, Any]:
    """Axis settings that put `names` at 0, 1, 2 and so on. A category axis would merge equal names."""
    return {
        "tickmode": "array",
        "tickvals": list(range(len(names))),
        "ticktext": [plain(name, width) for name in names],
        "showgrid": False,
        "zeroline": False,
        "ticks": "",
        "ticklabeloverflow": "allow",
    }


def numbered_ticks(places: Sequence[float], clusters: Sequence[int]) -> dict[str, Any]:
    """Axis settings that put each cluster's number at its place, in the stead of a long legend."""
    ticks = named_ticks([cluster + 1 for cluster in clusters])
    return ticks | {"tickvals": list(places), "tickfont": {"size": 10}, "visible": True}


def names_across(names: Sequence[object], width: int = 22) -> dict[str, Any]:
    """`named_ticks` for a horizontal axis. Crowded names slant to the left, where there is a margin."""
    is_crowded = len(names) * min(width, max(len(str(name)) for name in names)) > 100
    return named_ticks(names, width) | {"tickangle": -35 if is_crowded else None}


def add_note(figure: go.Figure, note: str) -> None:
    """Say what a chart leaves out. The note is part of the figure, so saved pictures carry it too."""
    figure.layout.title = {
        # Streamlit makes every title bold.
        "text": f'<span style="font-weight:400">{plain(note)}</span>',
        "font": {"size": 12, "color": MUTED},
        "x": 0,
        "xref": "paper",
        "y": 1,
        "yanchor": "top",
        "yref": "container",
        "automargin": True,
        "pad": {"t": 6, "b": 12},
    }


def sample_rows(labels: NDArray[np.integer], limit: int) -> NDArray[np.intp]:
    """About `limit` row positions, the same each time: in proportion, but small clusters stay visible."""
    if len(labels) <= limit:
        return np.arange(len(labels))
    generator = np.random.default_rng(0)
    clusters = np.unique(labels)
    fewest = max(1, limit // (10 * len(clusters)))
    chosen = []
    for cluster in clusters:
        members = np.flatnonzero(labels == cluster)
        count = min(len(members), max(fewest, limit * len(members) // len(labels)))
        chosen.append(generator.choice(members, count, replace=False))
    return np.sort(np.concatenate(chosen))
