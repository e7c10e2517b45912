"""Answers drawn from known latent classes."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class PlantedClasses(NamedTuple):
    table: pd.DataFrame
    labels: np.ndarray
    probabilities: np.ndarray  # (items, levels, classes)


def planted_classes(n_rows, random, shares=(0.5, 0.3, 0.2), n_items=9, n_levels=2, agreement=0.8):
    """Each class favours one end of each item's scale, and gives that answer with chance `agreement`."""
    n_classes = len(shares)
    is_high = np.arange(n_items)[:, None] % n_classes == np.arange(n_classes)
    favoured = np.arange(n_levels)[:, None] == (n_levels - 1) * is_high[:, None, :]
    probabilities = np.where(favoured, agreement, (1 - agreement) / (n_levels - 1))
    labels = random.choice(n_classes, n_rows, p=shares)
    borders = probabilities.cumsum(axis=1)[:, :-1, labels]
    answers = 1 + (random.random((n_items, 1, n_rows)) > borders).sum(axis=1)
    return PlantedClasses(pd.DataFrame(answers.T).add_prefix("item_"), labels, probabilities)
