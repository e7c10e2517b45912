"""What this is for, the visitor's projects, and the ways in: an example, a table or a project file."""

import streamlit as st

from clusterprism.paths import ASSETS
from clusterprism.samples import SAMPLES
from clusterprism.ui import tab
from clusterprism.ui.navigation import go_to, link_to
from clusterprism.ui.page import setup_page
from clusterprism.ui.plot import preload_plotly
from clusterprism.ui.project_list import show_projects
from clusterprism.ui.projects import offer_project_upload, show_example

FIRST_EXAMPLE = "wine"
MORE_EXAMPLES = ("oecd_1999", "penguins", "anes96")
FROM_THE_PAPERS = ("oecd_1999",)

setup_page("Home", heading=False, needs_table=False)

words, picture = st.columns([6, 5], gap="large", vertical_alignment="center")
with words:
    st.title("See the groups hidden in your table", anchor=False)
    st.markdown(
        "Upload a table of customers, countries or survey answers. ClusterPrism finds the groups in it, "
        "even where noisy columns hide them. If there are none, it makes segments that you can use. "
        "It says which it did, and who is in each."
    )
    with st.container(horizontal=True):
        if st.button("See a finished example", type="primary", icon=":material/play_arrow:"):
            show_example(FIRST_EXAMPLE, automatic=True)
        if st.button("Use my own table", icon=":material/upload:"):
            tab.visitor().wants_latest = False
            go_to("data")
picture.image(
    ASSETS / "hero.svg",
    width="stretch",
    alt="A grey cloud of points passes through a prism and comes out as three coloured clusters.",
)

show_projects()

st.subheader("More examples", anchor=False)
for column, sample_id in zip(st.columns(len(MORE_EXAMPLES)), MORE_EXAMPLES, strict=True):
    sample = SAMPLES[sample_id]
    with column.container(border=True, height="stretch"):
        st.markdown(f"**{sample.title}**")
        st.container(height="stretch").caption(sample.summary)
        if st.button("Show the clusters", key=f"example_{sample_id}"):
            show_example(sample_id, automatic=sample_id not in FROM_THE_PAPERS)

reopen, learn = st.columns(2, gap="large")
with reopen:
    st.subheader("Carry on", anchor=False)
    offer_project_upload()
with learn:
    st.subheader("Learn or teach", anchor=False)
    st.markdown(
        "Eight short, live lessons show why reducing first and clustering afterwards can miss the groups."
    )
    link_to("classroom", "Open the classroom")

preload_plotly()
