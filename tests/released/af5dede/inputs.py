"""The small tables behind the fixtures. Their groups lie far apart, so that rounding cannot move a row."""

import numpy as np
import pandas as pd


def _groups(seed, n_rows):
    # RandomState's stream is frozen, unlike that of NumPy's newer generators.
    return np.random.RandomState(seed), np.repeat([0, 1, 2], [n_rows // 2, n_rows // 3, n_rows // 6])


def shapes(seed=0, n_rows=120):
    """Groups of unlike spread, with a skewed column and one of noise."""
    random, group = _groups(seed, n_rows)
    centres, spreads = np.array([[0, 0], [6, 1], [2, 8]]), np.array([[1.2, 0.4], [0.4, 1.2], [0.8, 0.8]])
    places = centres[group] + spreads[group] * random.randn(n_rows, 2)
    table = pd.DataFrame(places, columns=["length", "width"])
    return table.assign(spend=np.exp(group + random.randn(n_rows)), noise=random.randn(n_rows)).round(2)


def mixed(seed=0, n_rows=120):
    """Numbers and categories, with missing values in both."""
    random, group = _groups(seed + 100, n_rows)
    usual = np.where(random.rand(n_rows) < 0.85, group, random.randint(3, size=n_rows))
    table = shapes(seed, n_rows).drop(columns="spend")
    table["channel"] = np.array(["shop", "web", "téléphone"], object)[usual]
    table["member"] = np.where(random.rand(n_rows) < 0.2 + 0.3 * group, "yes", "no").astype(object)
    for start, name in enumerate(["width", "noise", "channel", "member"]):
        table.loc[start::13, name] = np.nan
    return table


def masked(seed=0, n_rows=42):
    """Few rows, with the groups in two columns of six."""
    random, group = _groups(seed, n_rows)
    signal = np.array([[0, 0], [7, 0], [3.5, 6]])[group] + random.randn(n_rows, 2)
    return pd.DataFrame(np.hstack([signal, 2.5 * random.randn(n_rows, 4)])).add_prefix("v").round(2)
