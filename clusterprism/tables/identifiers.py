"""Telling whole numbers that label things from whole numbers that measure them.

A name alone decides only where it leaves no doubt. Otherwise the values must agree with it.
Names are matched after `name_words`: lower case, with spaces between their words.
"""

import re

import numpy as np

MOST_SCALE_POINTS = 12
_MIN_COUNTED_ROWS = 8  # a shorter run of consecutive numbers may be chance
_MIN_PATTERN_ROWS = 30

_NUMBER = r"(?:no|nr|nbr|num|number|numero|nummer|n°|nº|#)"
_THING = (
    r"(?:user|case|resp|respondent|customer|cust|client|subject|subj|patient|student|pupil|participant|person"
    r"|individual|member|employee|emp|household|hh|row|record|sample|serial|seq|obs|observation|interview"
    r"|order|invoice|receipt|transaction|ticket|account|acct|card|policy|claim|contract|booking|loan|doc"
    r"|document|product|item|article|part|stock|batch|lot|store|shop|branch|firm|company|school|hospital"
    r"|clinic|site|flight|street|bib|ref|reference|kunden?|cliente?)"
)
_ID_NAME = re.compile(
    r"(?:.* )?(?:id|uuid|guid|identifier|zip|zipcode|postcode|pincode|plz|phone|telephone|ssn|isbn|ean|upc"
    rf"|sku|fips|barcode)(?: ?(?:{_NUMBER}|code|key))?"
    rf"|id .*|(?:zip|post|postal|pin) code|unnamed \d+|{_THING}id|seqn|#|n°|nº|s ?/? ?no|sr no|sl no"
)
_GLUED_ID = re.compile(r"(?:.* )?\w*id\d?|id(?:pers|hh|hous|resp|cust|stud|school|class|cntry)\w*")
_WORD_ENDING_IN_ID = re.compile(
    r".*(?:aid|(?<!ge)oid|acid|lipid|valid|solid|humid|grid|rapid|hybrid|covid|[cp]arotid|aphid|orchid|arid"
    r"|fluid|quid|wid|mid|kid|bid|\bdid|\blid|eyelid)\d?"
)
_COUNTER_NAME = re.compile(rf"(?:.* )?(?:{_NUMBER}|key)|.*(?:nr|nummer)|index|idx")
_NUMBERED_THING = re.compile(
    rf"(?:.* )?{_THING} ?(?:{_NUMBER}|key)|.+ (?:no|n°|nº)|(?:.+ )?nr|.{{4,}}(?:nr|nummer)"
)
_CASE_NAME = re.compile(
    r"row|row ?names|obs|observation|case|subject|respondent|resp|participant|patient|record|serial|sample"
    r"|customer|student|person|individual|household|firm|invoice"
)
_CODE_NAME = re.compile(
    r"(?!.*\bof code).*(?:(?<!en)(?<!de)code|\w{3}cod|\bcd|fips?|\bzip\d?|\biso ?(?:num\w*|n?3|3166))(?: \d)?"
    r"|(?:code|cod|codigo|código|codice|cd) (?!lines|size|length|review|churn|cover|quality|smell).+"
    r"|(?:sic|naics|nace|isco|icd|mcc|nuts|psu|sdmvpsu|sdmvstra|(?:.* )?strat(?:um|a)|vorwahl|cep) ?\d*"
)
# What is numbered under these names has no order.
_NOMINAL_NAME = re.compile(
    r"(?:(?:home|birth|sales|customer|store|product|payment|census|main) )?"
    r"(?:region|country|state|province|county|district|city|town|village|municipality|zone|territory|nationality"
    r"|race|ethnicity|ethnic|religion|marital|marital status|marriage|occupation|job|profession|industry"
    r"|sector|department|dept|branch|store|shop|outlet|site|channel|brand|colou?r|language|gender|sex"
    r"|interviewer|category|.*type|payment method|chain|origin|vote ?\d*|treatment|trt|wrkstat"
    r"|(?:(?:work|employment|job|housing) )?status)"
)
# Rows are often grouped by these, but each can also head an amount, such as years of school.
_UNIT_NAME = re.compile(
    r"school|class(?:room)?|teacher|company|bank|hospital|clinic|cent(?:er|re)|team|family|mother|mom|kid|child"
    r"|community|comm|plot|block|farm|herd|litter|animal|batch|station|user|client|employee|index|idx"
)
_AMOUNT_WORD = re.compile(
    r"\b(?:age|years?|yr|months?|weeks?|days?|hours?|time|period|trend|tenure|rank\w*|count|size|dose|level"
    r"|score|speed|length|height|depth|weight|dist\w*|temp\w*|price|quantity|qty|total|x|t|n)\b|age$|day$"
)


def is_identifier_name(name: str) -> bool:
    """Whether the name alone says that its column identifies something."""
    return bool(_ID_NAME.fullmatch(name))


def names_dotted_codes(name: str) -> bool:
    """Whether numbers with decimals are codes, as 250.01 is among diagnoses."""
    return bool(_CODE_NAME.fullmatch(name) and re.search(r"code|icd|nace", name))


def is_numbered_thing(name: str) -> bool:
    """Such as "InvoiceNo". Over words, it can be no count."""
    return bool(_NUMBERED_THING.fullmatch(name))


def counts_rows(name: str, values: np.ndarray, is_first: bool) -> bool:
    """Consecutive numbers. Being distinct or being sorted is not enough: measurements are often both."""
    if len(values) < _MIN_COUNTED_ROWS:
        return False
    if values[1] - values[0] == 1 and (is_first or values[0] in (0, 1)) and (np.diff(values) == 1).all():
        return True
    if not is_first or len(values) < _MIN_PATTERN_ROWS or _AMOUNT_WORD.search(name):
        return False
    # Row numbers still, after some rows were deleted or all were sorted by another column.
    span = np.ptp(values) + 1
    if span == len(values):
        return n_distinct(values) == span
    return span <= 2 * len(values) and bool((np.diff(values) > 0).all())


def identifies(name: str, values: np.ndarray, position: int) -> bool:
    """Whether whole numbers without gaps say which row, person or thing a row is about."""
    if is_identifier_name(name):
        is_rating = name.startswith("id ") or name == "party id"
        return not (is_rating and np.ptp(values) < 10 < len(values))
    if values.min() < 0:
        return False
    if _GLUED_ID.fullmatch(name) and not _WORD_ENDING_IN_ID.fullmatch(name):
        return n_distinct(values) > min(MOST_SCALE_POINTS, len(values) - 1)
    if is_numbered_thing(name) and _look_assigned(values):
        return True
    is_case = bool(_CASE_NAME.fullmatch(name))
    if is_case and _look_assigned(values):
        return True
    if (is_case or _COUNTER_NAME.fullmatch(name)) and n_distinct(values) == len(values):
        return bool((position == 0 and is_case) or _n_digits(values) >= 4 or (np.diff(values) > 0).all())
    if len(values) < _MIN_PATTERN_ROWS or _AMOUNT_WORD.search(name):
        return False
    # Amounts of this size vary in length, or are rounded.
    is_long = _n_digits(values) >= 11 and (values % 10 > 0).mean() > 0.7
    return bool(is_long) or (position < 3 and _numbers_blocks(values))


def are_codes(name: str, values: np.ndarray) -> bool:
    """Whether whole numbers are entries of a list, such as area codes or the numbers of many districts."""
    if _CODE_NAME.fullmatch(name):
        return True
    if values.min() < 0:
        return False
    if _NOMINAL_NAME.fullmatch(name) and _look_assigned(values):
        return True
    is_unit = any(pattern.fullmatch(name) for pattern in (_NOMINAL_NAME, _CASE_NAME, _UNIT_NAME))
    return is_unit and not are_categories(name, values) and _name_groups_of_rows(values)


def are_categories(name: str, values: np.ndarray) -> bool:
    """Whether whole numbers are a few answers without an order, such as regions 1 to 4."""
    if not _NOMINAL_NAME.fullmatch(name) or values.min() not in (0, 1):
        return False
    return 1 < values.max() <= 2 * n_distinct(values) and n_distinct(values) <= MOST_SCALE_POINTS


def are_written_dates(values: np.ndarray) -> bool:
    """Such as 20240531, or 202405 for a month."""
    if (n_digits := _n_digits(values)) not in (6, 8):
        return False
    months, days = np.divmod(values, 100) if n_digits == 8 else (values, np.ones(1))
    years, months = np.divmod(months, 100)
    parts = ((years, 1900, 2100), (months, 1, 12), (days, 1, 31))
    return (
        all(low <= part.min() and part.max() <= high for part, low, high in parts) and n_distinct(values) > 5
    )


def n_distinct(values: np.ndarray) -> int:
    return len(np.unique(values))


def _n_digits(values: np.ndarray) -> int:
    """The length that all the numbers have, or else 0."""
    shortest, longest = (len(str(int(end))) for end in (values.min(), values.max()))
    return shortest if shortest == longest and values.min() > 0 else 0


def _look_assigned(values: np.ndarray) -> bool:
    """Labels are of one length, or spread evenly over their range. Counts crowd at the low end."""
    if _n_digits(values) >= 3:
        return True
    distinct = np.unique(values)
    if len(distinct) <= MOST_SCALE_POINTS:
        return False
    shares = np.linspace(0.1, 0.9, 9)
    is_even = np.abs((np.quantile(values, shares) - distinct[0]) / np.ptp(distinct) - shares).max() < 0.15
    return bool(is_even) or _numbers_blocks(values)


def _name_groups_of_rows(values: np.ndarray) -> bool:
    """Labels repeat: in one run each, equally often, or scattered over a range that amounts would fill."""
    distinct, counts = np.unique(values, return_counts=True)
    if not _MIN_COUNTED_ROWS <= len(distinct) <= len(values) / 1.3:
        return False
    if np.count_nonzero(np.diff(values)) == len(distinct) - 1 or np.ptp(counts) == 0:
        return True
    is_scattered = np.ptp(distinct) > 5 * len(distinct) and (distinct % 5 > 0).mean() > 0.5
    return bool(is_scattered and len(distinct) <= len(values) / 10)


def _numbers_blocks(values: np.ndarray) -> bool:
    """1, 1, 1, 2, 2, 3, 3, 3 and so on: the rows of each person or place in turn."""
    if values[0] != 1 or values[-1] <= MOST_SCALE_POINTS or ((steps := np.diff(values)) < 0).any():
        return False
    lengths = np.diff(np.flatnonzero(np.r_[1, steps, 1]))
    # In a table sorted by a count, the blocks dwindle.
    first, last = (part.mean() for part in np.array_split(lengths, 2))
    return bool(len(lengths) >= 0.75 * values[-1] and lengths.mean() > 1 and first < 2.5 * last)
