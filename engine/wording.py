"""Lists in sentences."""

from collections.abc import Iterable


def joined(words: Iterable[str], most: int = 6) -> str:
    """Words as in a sentence: a, b and c. Of more than `most`, the last ones are only counted."""
    *others, last = words
    if len(others) >= most:
        others, last = others[: most - 1], f"{len(others) - most + 2} more"
    return f"{', '.join(others)} and {last}" if others else last
