"""The kinds of thing in the catalogue."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import plotly.graph_objects as go

CaptionedFrame = tuple[str, pd.DataFrame]
CaptionedFigure = tuple[str, "go.Figure"]


class Section(StrEnum):
    """Where a chart or table belongs, in the order of reading."""

    CLUSTERS = "The clusters"
    RULES = "Rules"
    MAP = "Map"
    CLASSES = "Latent classes"
    PERIODS = "Over time"
    CATEGORIES = "Categories"
    GROUPS = "Variable groups"
    PROBABILITIES = "Membership"
    PROFILES = "Profiles"
    DIMENSIONS = "Dimensions"
    SEPARATION = "Separation"
    SEARCH = "Search"
    SOLUTIONS = "Other solutions"
    CHECKS = "Can the clusters be trusted?"
    CHOICE = "Choosing K and Q"
    COMPARISON = "Compared with other groupings"
    TYPING = "How few questions assign a new person"
    BY_NAME = "Only when asked for by name"
    """On no page and in no report: what a newer output replaces, but scripts still ask for."""


FIT_SECTIONS = (
    Section.MAP,
    Section.CLASSES,
    Section.PERIODS,
    Section.CATEGORIES,
    Section.GROUPS,
    Section.PROBABILITIES,
    Section.PROFILES,
    Section.DIMENSIONS,
    Section.SEPARATION,
    Section.SEARCH,
)


class Audience(StrEnum):
    """Who an output is for. A report tells the client first, and the analyst in its appendix."""

    CLIENT = "client"
    ANALYST = "analyst"


@dataclass(frozen=True)
class DrawnChart:
    """A chart of one fit."""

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
    is_detail: bool = False
    lists_rows: bool = False
