"""Saving any chart as SVG or PNG. The visitor's browser makes the picture, so the server needs none."""

import streamlit as st

from clusterprism.outputs.chapters import chapters
from clusterprism.outputs.charts.theme import PLOTLY_CONFIG
from clusterprism.outputs.findings import Findings

_WIDTH = 900
_FORMATS = {"png": "PNG (for slides)", "svg": "SVG (for print)"}
# Plotly's own camera button saves the picture, but few people find it.
_PRESS_CAMERA = """<script>
if (!window.savesPictures) {
  window.savesPictures = true;
  document.addEventListener("click", (event) => {
    if (event.target.closest(".st-key-save_picture button"))
      document.querySelector(".st-key-picture .modebar-btn[data-title^='Download']")?.click();
  });
}
</script>"""


def show_pictures(findings: Findings) -> None:
    """One chart at a time, on white paper, as it will be saved."""
    parts = {part.id: part for part in chapters(findings) if part.chart_outputs}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        part = st.selectbox(
            "From",
            list(parts),
            list(parts).index("results"),
            format_func=lambda name: parts[name].title,
            width=250,
        )
        charts = {chart.id: chart for chart in parts[part].chart_outputs}
        chart = charts[
            st.selectbox("Chart", list(charts), format_func=lambda name: charts[name].title, width=330)
        ].build(findings)
        kind = st.selectbox("Format", list(_FORMATS), format_func=_FORMATS.__getitem__, width=170)
        st.button("Save picture", key="save_picture", type="primary", icon=":material/download:")
    figure = chart.figure.update_layout(paper_bgcolor="white", plot_bgcolor="white", font_color="#1F2230")
    size = {"width": _WIDTH, "height": figure.layout.height, "scale": 3 if kind == "png" else 1}
    config = PLOTLY_CONFIG | {"toImageButtonOptions": {"format": kind, "filename": chart.id, **size}}
    with st.container(key="picture"):
        st.plotly_chart(
            figure, theme=None, width=_WIDTH, config=config, alt=chart.title, key=f"picture_{chart.id}_{kind}"
        )
    st.html(_PRESS_CAMERA, unsafe_allow_javascript=True)
