"""Numbers with something added: a bound, a flag, a label at the end of a scale, or units of time."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from clusterprism.tables.cells import look_up, matches, sample_of, tidy
from clusterprism.tables.names import name_words
from clusterprism.tables.numbers import parse_numbers
from clusterprism.tables.surveys.wordings import is_no_opinion, sounds_like_scale, split_number

_BOUND = r"^(?:[<>]=?|[≤≥~≈]|ca\.|approx\.) ?([-+.,]?\d.*)$|^(.*\d) ?\+$"
# The letters are those of Eurostat and other statistics offices: b for a break, p for provisional, and so on.
_FLAG = r"^(.*\d)(?: +[bcdefnprsuz]{1,3}| +[BEPRU]| ?[*†‡]+| ?\([a-zA-Z]{1,2}\)| ?\[\w{1,2}\])$"
_FLAG += r"|^(.*[.,]\d+)[bepruEPR]$"
FLAGGED_GAP = re.compile(r": ?[a-z]{1,3}|\[[cuxz]\]")

_CLOCK = re.compile(r"(?:(\d+) days?,? \+?)?(?:(\d+):)?(\d+):([0-5]\d(?:[.,]\d+)?)")
_SPELLED = re.compile(
    r"(?i)(?=.*\d)P?(?:(\d+) ?d(?:ays?)?[, ]*)?T?(?:(\d+) ?h(?:rs?|ours?)?[, ]*)?"
    r"(?:(\d+) ?m(?:ins?|inutes?)?[, ]*)?(?:(\d+(?:[.,]\d+)?) ?s(?:ecs?|econds?)?)?"
)
_DURATION_NAME = re.compile(
    r"duration|dauer|durée|elapsed|length|spent|taken|\b(?:lap|pace|split|wait\w*|call|talk|hold|handle|run"
    r"|runtime|chip|net|gun|total|session|swim|bike|finish time|avg|average)\b"
)
_CLOCK_NAME = re.compile(
    r"\b(?:start\w*|end\w*|begin|arriv\w*|depart\w*|clock|timestamp|of day|bed\w*|wake|at)\b"
)


def _words_with_digits(cells: pa.ChunkedArray, numbers: np.ndarray) -> tuple[np.ndarray, pa.ChunkedArray]:
    rows = np.flatnonzero(np.isnan(numbers))
    words = tidy(cells.filter(np.isnan(numbers)))
    has_digit = matches(words, r"\d")
    return rows[has_digit], words.filter(has_digit)


def without_marks(cells: pa.ChunkedArray, numbers: np.ndarray, mark: str) -> tuple[np.ndarray, str] | None:
    """`numbers` with those that carry a bound or a flag ("<0.15", "4.8 b"), and one such cell."""
    rows, words = _words_with_digits(cells, numbers)
    if not matches(sample_of(words), f"{_BOUND}|{_FLAG}").any():
        return None
    bare = pc.replace_substring_regex(pc.replace_substring_regex(words, _FLAG, r"\1\2"), _BOUND, r"\1\2")
    values = parse_numbers(bare, mark).numbers
    if np.isnan(values).mean() > 0.5:
        return None  # ranges such as "18-24", with "65+" among them
    numbers = numbers.copy()
    numbers[rows] = values
    return numbers, words[int(np.argmin(np.isnan(values)))].as_py()


def end_labels(answers: list[str], numbers: np.ndarray) -> dict[str, float]:
    """The point of each answer such as "1 - Not at all", if the column's other cells are bare points."""
    points = np.unique(numbers[~np.isnan(numbers)])
    labelled = {answer: split_number(answer) for answer in answers if not is_no_opinion(answer)}
    parts = {answer: part for answer, part in labelled.items() if part}
    if not parts or len(parts) < len(labelled) or not 0 < len(points) <= 11 or (points % 1).any():
        return {}
    is_marked = any(sounds_like_scale(answer) or re.search(r"[-=:(\u2013]", answer[1:]) for answer in parts)
    is_near = all(points[0] - 5 <= point <= points[-1] + 5 for point, _ in parts.values())
    return {answer: point for answer, (point, _) in parts.items()} if is_marked and is_near else {}


def seconds_in(cell: str) -> float | None:
    unsigned = cell.removeprefix("-").removeprefix("\N{MINUS SIGN}")
    if found := _CLOCK.fullmatch(unsigned) or _SPELLED.fullmatch(unsigned):
        days, *parts = (float((part or "0").replace(",", ".")) for part in found.groups())
        rest = sum(part * size for part, size in zip(parts, (3_600, 60, 1), strict=True))
        if unsigned == cell:
            return days * 86_400 + rest
        # Python and pandas write -1:30 as "-1 day, 22:30:00".
        return -days * 86_400 + (rest if days and ":" in cell else -rest)
    return None


def clock_text(seconds: float) -> str:
    """Such as "30:00:00" or "-1:30:00.5"."""
    whole, thousandths = divmod(round(abs(seconds) * 1000), 1000)
    fraction = f".{thousandths:03}".rstrip(".0")
    return f"{'-' * (seconds < 0)}{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{fraction}"


def as_seconds(name: str, cells: pa.ChunkedArray, examples: list[str]) -> tuple[np.ndarray, bool] | None:
    """Times such as "0:14:47" or "1h 5m" in seconds, and whether they are durations, not times of day."""
    timed = [cell for cell in examples if seconds_in(cell) is not None]
    is_spelled = not any(":" in cell for cell in timed)
    # "3d" and "5S" alone could be anything.
    is_telling = not is_spelled or any(re.search(r"(?i)\d\D+\d|\d ?(?:sec|h)|^PT", cell) for cell in timed)
    if len(timed) <= 0.8 * len(examples) or not is_telling:
        return None
    seconds, words = look_up(tidy(cells), seconds_in), name_words(name)
    leads = np.array([int(re.findall(r"\d+", cell)[0]) for cell in timed])
    is_beyond_a_day = np.nanmin(seconds) < 0 or np.nanmax(seconds) > 25 * 3_600
    is_no_clock = is_spelled or is_beyond_a_day or leads.max() > 24 or any("day" in cell for cell in timed)
    is_short = np.median(leads) < 5 or _DURATION_NAME.search(words)
    return seconds, bool(is_no_clock or (is_short and not _CLOCK_NAME.search(words)))
