"""How a fit shows itself at a prompt and in a notebook. Neither needs a script or a network."""

from collections.abc import Iterable
from html import escape
from textwrap import shorten

import numpy as np

from clusterprism.analysis import FitRecord
from clusterprism.analysis.advice import all_warnings
from clusterprism.outputs.headline import headline
from clusterprism.outputs.sizes import cluster_sizes, size_unit
from clusterprism.tables.wording import counted, quoted

_MAP_WIDTH, _MAP_HEIGHT, _MOST_POINTS, _MOST_CLUSTERS = 300, 220, 400, 12
_HINT = (
    "Next: .clusters, .plot(), .table(), .check(), .report(path). .catalogue() lists the charts and tables."
)


def _heading(result: FitRecord) -> str:
    size = f"{result.n_rows:,} of {counted(result.data.n_rows, 'row')}"
    variables = counted(len(result.variables), "variable")
    return f"{result.model.title} of {quoted(result.data.name)}: {size}, {variables}"


def as_text(result: FitRecord) -> str:
    """The headline and any warnings, in a few lines."""
    lines = [f"{metric.label}: {metric.text} ({metric.remark})" for metric in headline(result)]
    lines += result.explanation[:1]
    lines += [f"Warning: {shorten(warning, 150)}" for warning in all_warnings(result)]
    return "\n  ".join([f"<{_heading(result)}", *lines]) + ">"


def _table(rows: Iterable[Iterable[str]]) -> str:
    cells = ("".join(f'<td style="text-align:left">{cell}</td>' for cell in row) for row in rows)
    return f"<table><tr>{'</tr><tr>'.join(cells)}</tr></table>"


def as_html(result: FitRecord) -> str:
    """The headline, the clusters, a small map and any warnings."""
    # Imported here, so that printing a result does not load Plotly.
    from clusterprism.outputs.charts.biplot import map_points
    from clusterprism.outputs.charts.theme import cluster_colour, sample_rows

    metrics = _table(
        (escape(m.label), f"<b>{escape(m.text)}</b>", escape(m.remark)) for m in headline(result)
    )
    sizes = cluster_sizes(result) if result.model.has_partition else ()
    clusters = _table(
        (
            f'<span style="color:{cluster_colour(result.colour_of(k))}">●</span> {escape(name)}',
            counted(int(sizes[k]), size_unit(result)),
        )
        for k, name in enumerate(result.cluster_names[:_MOST_CLUSTERS])
    )
    labels = result.labels if result.model.has_partition else np.zeros(result.n_rows, int)
    rows = sample_rows(labels, _MOST_POINTS)
    points = map_points(result)[rows]
    shares = (points - points.min(axis=0)) / np.maximum(np.ptp(points, axis=0), 1e-12)
    dots = "".join(
        f'<circle cx="{x:.0f}" cy="{_MAP_HEIGHT - y:.0f}" r="3" '
        f'fill="{cluster_colour(result.colour_of(label))}"/>'
        for (x, y), label in zip(5 + shares * (_MAP_WIDTH - 10, _MAP_HEIGHT - 10), labels[rows], strict=True)
    )
    picture = f'<svg width="{_MAP_WIDTH}" height="{_MAP_HEIGHT}" opacity="0.8" role="img">'
    why = f"<p>{escape(' '.join(result.explanation))}</p>" if result.explanation else ""
    warnings = "".join(f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in all_warnings(result))
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{escape(_heading(result))}</b></p>'
        '<div style="display:flex;flex-wrap:wrap;gap:2em;align-items:start">'
        f"{picture}<title>Map of the rows</title>{dots}</svg><div>{metrics}{clusters}</div></div>"
        f'{why}{warnings}<p style="opacity:0.6">{_HINT}</p></div>'
    )
