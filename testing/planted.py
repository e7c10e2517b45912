"""Tables with planted groups, and the distractions that can be added to any table."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.csv


def rings(n_rows: int, n_noise: int = 0, seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """One ring inside another, in the columns x and y, and which ring each row is on."""
    random = np.random.default_rng(seed)
    labels, angles = random.integers(2, size=n_rows), random.uniform(0, 2 * np.pi, n_rows)
    radii = 1.0 + 1.5 * labels + 0.1 * random.standard_normal(n_rows)
    noise = pd.DataFrame(random.standard_normal((n_rows, n_noise))).add_prefix("noise_")
    return noise.assign(x=radii * np.cos(angles), y=radii * np.sin(angles)), labels


def grid_of_blobs(n_blobs: int, rows_each: int, seed: int = 0) -> tuple[pd.DataFrame, np.ndarray]:
    """Round groups on a grid, about 7 standard deviations apart."""
    random, labels = np.random.default_rng(seed), np.repeat(np.arange(n_blobs), rows_each)
    centres = 7.0 * np.column_stack(np.divmod(np.arange(n_blobs), 6)) + random.uniform(
        -0.5, 0.5, (n_blobs, 2)
    )
    return pd.DataFrame(
        centres[labels] + random.standard_normal((len(labels), 2)), columns=["x", "y"]
    ), labels


def styled_ratings(n_rows: int, seed: int = 0, level: float = 1.0) -> tuple[pd.DataFrame, np.ndarray]:
    """Three profiles on twelve five-point items. Each likes four items, and dislikes four.

    At a `level` of 1, each row's general agreement varies as much as the profiles make an item vary.
    """
    random = np.random.default_rng(seed)
    labels = random.integers(3, size=n_rows)
    profiles = np.array([np.repeat(np.roll([1.0, 0.0, -1.0], shift), 4) for shift in range(3)])
    general = level * profiles.std() * random.standard_normal((n_rows, 1))
    opinions = 3 + profiles[labels] + general + 0.8 * random.standard_normal((n_rows, 12))
    return pd.DataFrame(opinions.round().clip(1, 5).astype(int)).add_prefix("q"), labels


def _twin_pair(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    coin = random.integers(2, size=len(table))
    return table.assign(member=np.array(["no", "yes"])[coin], has_card=np.array(["none", "card"])[coin])


def _banded_pair(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    years = random.integers(18, 80, len(table))
    return table.assign(
        years=years, age_band=np.array(["young", "middle", "old"])[np.digitize(years, [35, 55])]
    )


def _total(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    """Of up to five of the table's own numbers."""
    numbers = table.select_dtypes("number").iloc[:, :5]
    return table.assign(in_all=numbers.sum(axis=1)) if numbers.shape[1] > 1 else table


def _demographics(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    n_answers = {"gender": 2, "married": 2, "owns_home": 2, "schooling": 3, "area": 4, "work": 5}
    return table.assign(
        **{name: random.choice(list("abcde")[:count], len(table)) for name, count in n_answers.items()}
    )


def _five_copies(table: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    return pd.concat([table] * 5, ignore_index=True)


# None of them knows the groups. The first rows of what they return are the table's own.
DISTRACTIONS: dict[str, Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]] = {
    "a twin pair": _twin_pair,
    "a banded pair": _banded_pair,
    "a total": _total,
    "six demographics": _demographics,
    "five copies of each row": _five_copies,
}


@dataclass
class PlantedTable:
    names: list
    groups: np.ndarray
    csv: bytes

    def is_answered_by(self, download):
        """Whether a download has this table's rows, in order, in exactly the planted groups."""
        answer = pd.read_csv(io.BytesIO(download))
        if answer["name"].tolist() != self.names:
            return False
        clusters = answer["cluster"]
        return (
            len(set(zip(self.groups, clusters, strict=True))) == clusters.nunique() == len(set(self.groups))
        )


def planted_table(seed, n_rows=150, n_variables=6):
    """Three well separated groups, which the default model and settings must find."""
    random = np.random.default_rng(seed)
    groups = random.permutation(np.arange(n_rows) % 3)
    centres = 12.0 * (np.arange(n_variables) % 3 == np.arange(3)[:, None])
    values = centres[groups] + random.standard_normal((n_rows, n_variables))
    table = pd.DataFrame(values.round(3)).add_prefix("measure_")
    names = [f"visitor{seed}-row{row}" for row in range(n_rows)]
    table.insert(0, "name", names)
    file = io.BytesIO()
    pyarrow.csv.write_csv(pyarrow.Table.from_pandas(table), file)
    return PlantedTable(names, groups, file.getvalue())
