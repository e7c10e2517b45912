"""The kinds of thing in the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import pandas as pd

from clusterprism.analysis import FitRecord

if TYPE_CHECKING:
    import plotly.graph_objects as go


class Section(StrEnum):
    """Where a chart or table belongs, in the order of reading."""

    MAP = "Map"
    CATEGORIES = "Categories"
    GROUPS = "Variable groups"
    PROBABILITIES = "Probabilities"
    PROFILES = "Profiles"
    DIMENSIONS = "Dimensions"
    SEPARATION = "Separation"
    SEARCH = "Search"


@dataclass(frozen=True)
class Chart:
    """A kind of chart. `draw` takes the fit, then options that all have defaults."""

    id: str
    title: str
    caption: str
    section: Section
    draw: Callable[..., "go.Figure"]
    applies: Callable[[FitRecord], bool]
    is_narrow: bool = False
    """Reads well at half the page's width."""


@dataclass(frozen=True)
class DrawnChart:
    """A chart of one fit. Title and caption hold nothing from the user's table."""

    id: str
    title: str
    caption: str
    figure: "go.Figure"


@dataclass(frozen=True, eq=False)
class Summary:
    """One table. Its title is short enough for a workbook's tab, and the frame's index means nothing."""

    id: str
    title: str
    caption: str
    frame: pd.DataFrame
    section: Section | None = None
    """Its tab on the Results page, if it has one."""
    is_detail: bool = False
    """It is long, or a chart shows the same: pages fold it away and the report leaves it to the workbook."""
    lists_rows: bool = False
    """It is about single rows, so a report has it only when row names are asked for."""
