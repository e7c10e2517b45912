"""Telling a survey's weights from the weight of a body or a parcel. Names are as `name_words` gives them."""

import re
from collections.abc import Collection

import numpy as np

_WEIGHT = r"(?:weight|wt|wgt|wght|wtg)s?"
_EDITION = r"(?: ?(?:w|v|r|wave )?\d+| final| trimmed| raked| norm\w*)?"
_SAMPLING = re.compile(
    r"(?:.* )?(?:sample|sampling|samp|survey|svy|case|row|design|freq|frequency|expansion|raking|raked|rim"
    r"|post ?strat\w*|calibrat\w+|probability|analysis|analytic|respondent|resp|nonresponse|longitudinal"
    rf"|cross ?section\w*|grossing|population|pop|household|hh) ?{_WEIGHT}{_EDITION}"
    rf"|(?:[pfd]|an|psp|common|per|sen|hou|asec|marsup|llcp|fnl|w fstu|earn) ?(?:weight|wgt|wght){_EDITION}"
    r"|(?:per|asec|marsup|llcp|w fstu|earn|hsup|sl|fam)wt\d?|p?wgtp|pwsswgt|pwcmpwgt"
    r"|wt(?:mec|int|saf|drd1|ss|finl|fa|supp|fnl)\w*(?: [a-z]{1,2})?|weight w\d+\w*"
    r"|(?:expansion|weighting|weight|grossing|raising) factor|weighting|fexp|factor (?:de )?expansi[oó]n"
    r"|gewichtung(?:sfaktor)?|hochrechnungsfaktor|pond[eé]ra(?:tion|dor|cion|ción)?"
    r"|peso (?:amostral|muestral)"
)
# A feeding trial has a final weight too.
_SAMPLING_OR_BODY = re.compile(
    rf"(?:final|fin|base|person|post|adj|adjusted|individual|ind) ?{_WEIGHT}{_EDITION}"
    rf"|{_WEIGHT} ?final|totwgt|wght"
)
_ANY = re.compile(rf".*(?:{_WEIGHT}\b|gewicht|\bpeso|\bpoids|\bpond\b).*|(?:wt|wgt|weight)\w*|w")
_OF_A_BODY = re.compile(
    rf"(?:init\w*|start\w*|birth|pre|body|baseline|net|gross) ?{_WEIGHT}\b.*|{_WEIGHT} ?(?:init|gain|loss)\w*"
)
_NO_WEIGHT = re.compile(r".*\b(?:kg|g|mg|grams?|lbs?|oz|tons?|rel\w*|ratio|body\w*|brain\w*|birth\w*)\b.*")
_REPLICATE = re.compile(rf"(?:rep|replicate|brr|jk|boot\w*) ?{_WEIGHT}p? ?\d+|(?:p?wgtp|w fstu?rw?t?)\d+")
_PREFERRED = re.compile(r"fin|fnl|^an|psp|post|rake")
_COUNT = re.compile(r"freq|frequency|count|counts|n|häufigkeit|anzahl|effectif")


def are_weights(name: str, values: np.ndarray, all_names: Collection[str]) -> bool:
    """Whether numbers without gaps say how much each row counts. `all_names` are the table's."""
    if values.min() < 0:
        return False
    if _SAMPLING.fullmatch(name):
        return True
    if not _ANY.fullmatch(name) or _NO_WEIGHT.fullmatch(re.sub(r"[()\[\]]", " ", name)):
        return False
    if any(map(_OF_A_BODY.fullmatch, all_names)):
        return False
    # Survey weights are usually scaled to average 1.
    if abs(values.mean() - 1) < (0.03 if name != "w" else 0.002) and (values % 1).any():
        return True
    is_like_bodies = values.std() < 0.3 * values.mean() and 2 < values.mean() < 1000
    return bool(_SAMPLING_OR_BODY.fullmatch(name)) and not is_like_bodies


def are_replicate_weights(name: str) -> bool:
    return bool(_REPLICATE.fullmatch(name))


def is_preferred_weight(name: str) -> bool:
    """Of several weights, the one that includes every correction."""
    return bool(_PREFERRED.search(name))


def is_count_name(name: str) -> bool:
    return bool(_COUNT.fullmatch(name))
