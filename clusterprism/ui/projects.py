"""Opening a saved project or a finished example."""

from typing import Any

import streamlit as st

from clusterprism.analysis import PROJECT_SUFFIX, make_spec
from clusterprism.analysis.project import read_project
from clusterprism.models import AUTO
from clusterprism.samples import SAMPLES, load_sample, saved_example
from clusterprism.service.warmup import is_getting_ready
from clusterprism.tables import recommended_preparation
from clusterprism.ui import session
from clusterprism.ui.fitting import refit
from clusterprism.ui.navigation import go_to
from clusterprism.ui.text import showing_errors


def offer_project_upload() -> None:
    """An uploader that opens a project on the Results page. A refused file changes nothing."""
    upload = st.file_uploader(
        f"Open a saved project ({PROJECT_SUFFIX})",
        key="project_upload",
        help="A project holds the table, every fit and your names. The Export page saves one.",
    )
    if upload is not None:
        with showing_errors():
            with st.spinner("Opening the project"):
                session.open_project(*read_project(upload.getvalue()))
            go_to("results")


def show_example(sample_id: str, *, automatic: bool) -> None:
    """Fit a sample table, automatically or with its suggested settings, and leave for the Results page."""
    if automatic and is_getting_ready() and (saved := saved_example(sample_id)).exists():
        session.open_project(*read_project(saved.read_bytes()))
        go_to("results")
    table, preparation = load_sample(sample_id)
    if automatic:
        preparation = recommended_preparation(table).with_roles(SAMPLES[sample_id].roles)
    settings: dict[str, Any] = {"model": AUTO} if automatic else SAMPLES[sample_id].settings
    session.open_table(table, preparation)
    refit(table, make_spec(table, preparation, **settings))
