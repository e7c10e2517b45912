"""What charts, sentences and exports need to know about a prepared column."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from clusterprism.tables.preparation import Preparation
from clusterprism.tables.recoding import Recoding
from clusterprism.tables.surveys.questions import question_of, short_labels
from clusterprism.tables.table import TICK_LABELS, Measure, Table


@dataclass(frozen=True)
class Variable:
    """A clustered or descriptive column, as it was prepared.

    `label` is short and unlike any other, for axes and sentences; `question` is the whole text. Categorical
    values are held as categories and all others as numbers, for which `value_labels` has the words, from
    low to high. `battery` names its battery or multiple-choice set, if it has one.
    """

    name: str
    measure: Measure
    label: str
    question: str
    value_labels: tuple[tuple[float, str], ...] = ()
    battery: str = ""
    nicknames: tuple[str, ...] = ()
    """What a segment that is low, middling or high in it is called, if it was made from a log."""
    is_fraction: bool = False
    """Whether it is a share from 0 to 1, and so reads best as a percentage."""

    @property
    def is_tick(self) -> bool:
        """Whether it is a tick box, whose mean is the share who ticked it."""
        return self.value_labels == TICK_LABELS

    def labelled(self, values: np.ndarray | pd.Series) -> pd.Categorical:
        """The values in words, in the scale's order. A number that has no label stands for itself."""
        if self.measure is Measure.CATEGORICAL:
            return pd.Categorical(values)
        numbers, labels = np.asarray(values, dtype=float), dict(self.value_labels)
        points = np.union1d(list(labels), numbers[~np.isnan(numbers)])
        codes, words = pd.factorize(
            np.array([labels.get(point, f"{point:.15g}") for point in points], object)
        )
        positions = np.append(codes, -1)[np.searchsorted(points, numbers)]
        return pd.Categorical.from_codes(positions, words, ordered=True)


def describe_variables(
    table: Table, preparation: Preparation, recodings: Mapping[str, Recoding]
) -> dict[str, Variable]:
    """The variable that each recoding makes of its column. A table of new rows may lack the column."""
    columns = [column for column in table.columns if column.name in recodings]
    batteries = {column.name: column.battery for column in columns}
    typed = dict(preparation.questions)
    questions = {name: name for name in recodings}
    questions |= {c.name: typed.get(c.name) or question_of(c.name, c.description) for c in columns}
    labels = short_labels(questions, batteries)
    variables = {}
    for name, recoding in recodings.items():
        turned = "" if recoding.mirror is None else " (reversed)"
        words = () if recoding.measure is Measure.CATEGORICAL else recoding.final_labels
        variables[name] = Variable(
            name,
            recoding.measure,
            labels[name] + turned,
            questions[name] + turned,
            words,
            batteries.get(name, ""),
        )
    return variables
