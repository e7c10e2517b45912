"""The usual wordings of answer scales, and where each answer stands on its scale."""

import re
import unicodedata
from collections.abc import Collection
from functools import lru_cache

_NO_OPINION = re.compile(
    r"(?:i )?(?:do ?n[o']?t|did ?n[o']?t|ca ?n[o']?t|can not) (?:know|say|remember|recall|tell|judge|use)\b.*"
    r"|(?:i'?d |i would |i )?(?:prefer|rather|want|like) (?:to )?keep .*|(?:it'?s a )?secret"
    r"|(?:i )?(?:do ?n[o']?t|would ?n[o']?t|not) (?:want|wish|like|care|prefer|willing) to "
    r"(?:say|answer|tell|disclose|share|respond|state|reveal|specify)\b.*"
    r"|(?:i )?(?:choose|wish|chose) not to .*|(?:not |un)(?:disclosed|specified|reported)|no comment"
    r"|(?:i )?(?:refuse|decline) to .*|(?:das )?mochte (?:ich )?(?:\w+ )?nicht \w+|kann ich nicht \w+"
    r"|(?:je )?(?:prefere ne pas|ne souhaite pas|ne se prononce) .*|prefi?e?ro (?:no|nao) .*|nao sei|non so"
    r"|preferisco non .*|(?:wil|zeg) ik (?:liever )?niet(?: zeggen)?"
    r"|(?:i'?d |i would |i )?(?:prefer|rather) not\b.*|(?:i'?m |i am )?(?:not sure|unsure)|no "
    r"(?:opinion|idea)"
    r"|not applicable\b.*|does ?n[o']?t apply|n/?a|dk|refused?|declined?(?: to .*)?|no (?:answer|response)"
    r"|not (?:answered|asked|stated)|unable to .*|skipped|missing|unknown"
    r"|weiss (?:ich )?nicht|keine (?:angabe|antwort|meinung)|(?:je )?ne sai[st] pas|sans (?:opinion|avis)|nsp"
    r"|no (?:lo )?se|no sabe|no contesta|no aplica|ns/nc|weet (?:ik )?niet|geen mening"
)
_MIDDLE = re.compile(
    r"neutral|neither\b.*|undecided|indifferent|uncertain|mixed|(?:about )?the same|no change"
    r"|teils[ /]+teils|weder[ /]+noch|unentschieden|neutr[eoa]|neutraal|indiferente|n[ie]m? .+ n[ie]m? .+"
)
_DEGREES = {
    "": 2.0,
    **dict.fromkeys(("slightly", "a little", "a bit", "mildly", "a little bit"), 1.0),
    **dict.fromkeys(("somewhat", "tend to", "partly", "partially", "rather", "more or less"), 1.3),
    "moderately": 1.6,
    "fairly": 1.7,
    **dict.fromkeys(("mostly", "mainly", "largely", "probably"), 2.3),
    "quite": 2.5,
    **dict.fromkeys(("very", "strongly", "highly", "much", "really", "a lot"), 3.0),
    **dict.fromkeys(("very strongly", "very much", "extremely"), 4.0),
    **dict.fromkeys(("completely", "totally", "entirely", "fully", "absolutely", "definitely"), 4.5),
    # German, French, Spanish, Portuguese, Italian and Dutch.
    **dict.fromkeys(("etwas", "ein wenig", "un peu", "algo", "un poco", "um pouco", "een beetje"), 1.0),
    **dict.fromkeys(("eher", "teilweise", "plutot", "parcialmente", "enigszins", "eerder"), 1.3),
    **dict.fromkeys(("massig", "mittelmassig", "moyennement", "moderadamente", "medianamente", "matig"), 1.6),
    **dict.fromkeys(("assez", "abbastanza", "redelijk", "tamelijk"), 1.7),
    **dict.fromkeys(("ziemlich", "uberwiegend", "bastante"), 2.5),
    **dict.fromkeys(("sehr", "tres", "muy", "muito", "molto", "zeer", "heel", "erg"), 3.0),
    **dict.fromkeys(("ausserst", "extrem", "extremement", "extremadamente", "extremamente", "uiterst"), 4.0),
    **dict.fromkeys(("vollig", "vollkommen", "tout a fait", "totalmente", "completamente", "helemaal"), 4.5),
}
_DENIALS = {
    "not at all": -5.0,
    "not": -2.0,
    **dict.fromkeys(("not very", "not so", "not too", "not that", "not really", "not particularly"), -1.0),
    **dict.fromkeys(("barely", "hardly", "kaum", "wenig", "weniger", "eher nicht", "nicht sehr"), -1.0),
    **dict.fromkeys(
        ("nicht so", "peu", "pas tres", "plutot pas", "poco", "pouco", "weinig", "niet zo"), -1.0
    ),
    **dict.fromkeys(("nicht", "pas", "niet"), -2.0),
    **dict.fromkeys(("gar nicht", "uberhaupt nicht", "pas du tout", "nada", "per niente", "per nulla"), -5.0),
    "helemaal niet": -5.0,
}
_ADVERBS = "|".join(sorted(filter(None, [*_DEGREES, *_DENIALS]), key=len, reverse=True))
_GRADED = re.compile(rf"(?:(?P<before>{_ADVERBS}) )?(?P<word>.+?)(?: (?P<after>{_ADVERBS}|at all))?")
_OPPOSITES = {
    "agree": "disagree", "satisfied": "dissatisfied", "likely": "unlikely", "easy": "difficult",
    "positive": "negative", "better": "worse", "support": "oppose", "favor": "oppose", "favour": "oppose",
    "true": "false", "accurate": "inaccurate", "approve": "disapprove", "like": "dislike", "good": "bad",
}  # fmt: skip
_POSITIVE_OF = {low: high for high, low in reversed(_OPPOSITES.items())} | {"hard": "easy"}
_NEGATING = re.compile(
    r"(?:un|dis)(?=.{4})|in(?=effec|approp|adeq|suffic|freq|conven|signif|compet|secure|satisf|soddis)|on(?=tevr|belang)"
)

# Scales whose points are different words, from low to high. Words joined by "/" share a point.
_LADDERS = (
    "never/none of the time/no/not at all, almost never/hardly ever, very rarely,"
    " rarely/seldom/a little of the time,"
    " not often/infrequently, once in a while, occasionally, sometimes/some of the time,"
    " about half the time/about half of the time, fairly often/quite often, often, frequently/regularly,"
    " usually/most of the time/mostly, very often/very frequently, almost always/nearly always,"
    " always/all the time/all of the time/every time/constantly",
    "terrible/awful/extremely poor, very poor/very bad, poor/bad, below average, fair,"
    " average/ok/okay/neutral/acceptable/adequate/satisfactory/neither good nor bad/neither good nor poor,"
    " above average, good, very good, great, excellent, outstanding/exceptional",
    "none, very low/vlow, low, below average, medium/med/mid/moderate/average/middle/neutral,"
    " above average, high, very high/vhigh, extremely high",
    "not at all/none/none at all, very little/very slightly/not much/not really/not very,"
    " a little/a little bit, slightly, some/somewhat, moderately/a moderate amount, fairly/a fair amount,"
    " quite/quite a bit/quite a lot, much/a lot/very, very much/a great deal, extremely, completely",
    "not at all, to a very small extent, to a small extent/to a little extent, to some extent,"
    " to a moderate extent, to a large extent/to a great extent,"
    " to a very large extent/to a very great extent",
    "not at all important/not important at all, unimportant/not important,"
    " of little importance/low importance, slightly important, neutral/of average importance,"
    " somewhat important, moderately important, fairly important, important, very important,"
    " extremely important, essential/absolutely essential/critical",
    "definitely not/definitely no/definitely would not/definitely will not,"
    " probably not/probably no/probably would not/probably will not,"
    " maybe/possibly/might or might not/neutral/undecided,"
    " probably/probably yes/probably would/probably will, very probably,"
    " definitely/definitely yes/definitely would/definitely will",
    "not at all, several days, more than half the days, nearly every day",
    "very small/tiny/extra small/xs, small/s, medium/m, large/big/l, very large/extra large/huge/xl, xxl",
    "none/no experience, beginner/novice/basic, elementary, intermediate, upper intermediate, advanced,"
    " expert/proficient/fluent",
    "none/no education/no formal education/illiterate, primary/primary school/elementary/elementary school,"
    " middle school, less than high school/some high school, secondary/secondary school/high school"
    "/high school graduate/high school diploma, some college, associate/associate degree/associate's degree,"
    " tertiary/college/university/bachelor/bachelors/bachelor's/bachelor's degree/bachelor degree,"
    " master/masters/master's/master's degree/master degree/postgraduate/graduate degree,"
    " phd/doctorate/doctoral degree",
    "none, minimal, mild, moderate, severe, very severe/extreme",
    "stimme uberhaupt nicht zu/stimme gar nicht zu/trifft uberhaupt nicht zu/trifft gar nicht zu,"
    " stimme nicht zu/trifft nicht zu, stimme eher nicht zu/trifft eher nicht zu,"
    " neutral/teils teils/weder noch/unentschieden, stimme eher zu/trifft eher zu, stimme zu/trifft zu,"
    " stimme voll zu/stimme voll und ganz zu/stimme vollig zu/trifft voll zu/trifft voll und ganz zu",
    "sehr unzufrieden, unzufrieden, eher unzufrieden, neutral/teils teils/weder noch, eher zufrieden,"
    " zufrieden, sehr zufrieden",
    "sehr unwichtig/gar nicht wichtig, unwichtig, eher unwichtig/weniger wichtig, neutral/teils teils,"
    " eher wichtig, wichtig, sehr wichtig",
    "sehr schlecht, schlecht, mittel/mittelmassig/neutral, gut, sehr gut, ausgezeichnet",
    "nie/niemals/nein, fast nie, sehr selten, selten, gelegentlich, manchmal, oft/haufig,"
    " meistens, sehr oft/sehr haufig, fast immer, immer",
    "pas du tout d'accord, pas d'accord, plutot pas d'accord, neutre/ni d'accord ni pas d'accord,"
    " plutot d'accord, d'accord, tout a fait d'accord",
    "tres insatisfait/pas du tout satisfait, insatisfait, plutot insatisfait/peu satisfait, neutre,"
    " plutot satisfait, satisfait, tres satisfait",
    "jamais, rarement, parfois, souvent, tres souvent, toujours",
    "totalmente en desacuerdo/muy en desacuerdo, en desacuerdo,"
    " neutral/indiferente/ni de acuerdo ni en desacuerdo, de acuerdo, muy de acuerdo, totalmente de acuerdo",
    "muy insatisfecho, insatisfecho, neutral/ni satisfecho ni insatisfecho, satisfecho, muy satisfecho",
    "nunca, casi nunca, rara vez/raramente, a veces, a menudo/frecuentemente, casi siempre, siempre",
    "nunca, quase nunca, raramente, as vezes, frequentemente/muitas vezes, quase sempre, sempre",
    "discordo totalmente, discordo, discordo parcialmente, neutro/indiferente/nem concordo nem discordo"
    "/nao concordo nem discordo, concordo parcialmente, concordo, concordo totalmente",
    "mai, quasi mai, raramente, a volte/qualche volta, spesso, quasi sempre, sempre",
    "nooit, bijna nooit, zelden, soms, regelmatig, vaak, meestal, altijd",
    "sehr niedrig/sehr gering, niedrig/gering, mittel, hoch, sehr hoch",
    "tres mauvais, mauvais, moyen/passable, bon, tres bon, excellent",
    "muy malo, malo, regular, bueno, muy bueno, excelente",
    "helemaal mee oneens/zeer mee oneens/helemaal oneens, mee oneens/oneens, neutraal, mee eens/eens,"
    " helemaal mee eens/zeer mee eens/helemaal eens",
)
_RUNGS = [
    {word: float(rung) for rung, words in enumerate(ladder.split(", ")) for word in words.split("/")}
    for ladder in _LADDERS
]
_SCALE_WORD = re.compile(
    r"\b(?:not|very|extremely|strongly|least|most|never|always|low(?:est)?|high(?:est)?|poor|excellent|worst"
    r"|best|agree|disagree|neutral|somewhat|slightly|stars?|hate|love|sehr|nicht|tres|muy|none)\b(?! married)"
)

_DAYS = {
    "hour": 1 / 24,
    "day": 1.0,
    "week": 7.0,
    "fortnight": 14.0,
    "month": 30.4,
    "quarter": 91.0,
    "year": 365.0,
}
_PERIOD = "|".join(_DAYS)
_EVERY = {"daily": "day", "everyday": "day", "annually": "year"} | {f"{unit}ly": unit for unit in _DAYS}
_COUNTS = {
    "once": 1,
    "twice": 2,
    "one": 1,
    "two": 2,
    "three": 3,
    "four": 4,
    "few": 3,
    "several": 4,
    "multiple": 4,
}
_RATE = re.compile(
    rf"(?P<times>.*?) ?(?:\b(?:a|per|each|every) )(?P<every>\w+ )?(?P<unit>{_PERIOD})s?(?P<rest> or .*)?"
)
_BELOW = re.compile(
    r"<|≤|\b(?:under|below|less|fewer|up to|upto|at most|within|younger|lower|weniger"
    r"|junger|hasta|almost|nearly|unter|bis zu|moins|menos)\b"
)
_ABOVE = re.compile(
    r">|≥|\+|\b(?:over|above|more|older|plus|up$|greater|higher|at least|upwards|ab|uber|mehr|alter|mas)\b"
)
_AMOUNT = re.compile(rf"(\d+(?:[,. ]\d{{3}}(?!\d))*(?:[.,]\d+)?) ?(k\b|m\b|million)?(?: ?({_PERIOD})s?)?")
_BAND = re.compile(
    r"\d\D{0,10}?(?:[-~\u2013\u2014\u301c]| (?:to|and|bis|a|tot) )\D{0,12}\d|^[(\[].*,.*[)\]]$"
)
_NOTHING = re.compile(r"none|never|nothing|zero|nil|(?:no|without|keine?|sans|sin)(?: [a-z]+){0,2}")
_NUMBERED = (
    re.compile(
        r"[(\[]?(?P<number>[-+]?\d{1,2})(?:[)\]]|\s*[-=:.\u2013\u2014]|\s)\s*(?P<words>[^\d\s].*)", re.S
    ),
    re.compile(r"(?P<words>\D+?)\s*[\s(\[=:]\s*(?P<number>[-+]?\d{1,2})[)\]]?"),
)


@lru_cache(maxsize=4096)
def folded(answer: str) -> str:
    """An answer without the capitals, accents, spacing and punctuation in which copies of it differ."""
    letters = unicodedata.normalize("NFKD", answer.casefold().replace("\u2019", "'").replace("_", " "))
    plain = re.sub(r"[\u0300-\u036f]|[.!]+$", "", letters)
    return " ".join(re.sub(r"(?<=[a-z])[-,](?=[a-z ])", " ", plain).split())


def split_number(answer: str) -> tuple[float, str] | None:
    """The number and the words of an answer such as "1 - Not at all" or "Agree (4)"."""
    found = next(filter(None, (pattern.fullmatch(answer) for pattern in _NUMBERED)), None)
    return (float(found["number"]), found["words"].strip("() ")) if found else None


def is_no_opinion(answer: str) -> bool:
    """Whether an answer, such as "Don't know" or "9 - Refused", is no point on any scale."""
    text = folded(numbered[1] if (numbered := split_number(answer)) else answer)
    return any(_NO_OPINION.fullmatch(part.strip()) for part in (text, re.split(r"[/(]| - ", text)[0]))


def sounds_like_scale(words: str) -> bool:
    return bool(_SCALE_WORD.search(folded(words)))


def place_answers(answers: Collection[str]) -> tuple[str, dict[str, float]] | None:
    """The family of scales that has all these folded answers, and a score that puts them in order."""
    if graded := _graded(answers):
        return graded
    plain = {
        answer: re.sub(r" ?\(.*\)$", "", answer).replace(" / ", " ").replace("/", " ") for answer in answers
    }
    for family, rungs in enumerate(_RUNGS):
        if all(word in rungs for word in plain.values()):
            return f"ladder {family}", {answer: rungs[word] for answer, word in plain.items()}
    return _rates(answers) or _bands(answers)


def _grade(answer: str) -> tuple[str, float, bool] | None:
    """The word that is graded, the signed degree, and whether the answer uses the word's opposite."""
    parts = _GRADED.fullmatch(answer.removeprefix("i "))
    if parts is None:
        return None
    adverb, word = " ".join(filter(None, [parts["before"], parts["after"]])), parts["word"]
    if adverb not in _DEGREES and adverb not in _DENIALS:
        return None
    word = word.replace("do not agree", "disagree").replace("don't agree", "disagree")
    positive = _POSITIVE_OF.get(word) or (word[prefix.end() :] if (prefix := _NEGATING.match(word)) else word)
    degree = _DEGREES.get(adverb) or _DENIALS[adverb]
    return positive, degree if positive == word else -degree, positive != word


def _graded(answers: Collection[str]) -> tuple[str, dict[str, float]] | None:
    """One word and its opposite, by degrees: "very unlikely", "somewhat likely"."""
    middle = {answer: 0.0 for answer in answers if _MIDDLE.fullmatch(answer)}
    grades = {answer: grade for answer in answers if answer not in middle and (grade := _grade(answer))}
    words = {word.replace("favour", "support").replace("favor", "support") for word, _, _ in grades.values()}
    if len(words) != 1 or len(grades) + len(middle) < len(answers):
        return None
    scores = {answer: degree for answer, (_, degree, _) in grades.items()}
    if middle and min(scores.values()) < 0 and not any(opposite for _, _, opposite in grades.values()):
        # With no opposite pole, "slightly important" stands below "neutral".
        scores = {answer: -0.5 if score == 1 else score for answer, score in scores.items()}
    return words.pop(), scores | middle


def mirror_images(family: str, scores: dict[str, float]) -> dict[str, float]:
    """The answers that a two-sided scale must have, though nobody gave them: "disagree" for "agree"."""
    degrees = set(scores.values())
    one_sided = any(answer.startswith("not ") for answer in scores) or (
        min(degrees) > 0 and family != "agree"
    )
    unmatched = {degree > 0 for degree in degrees if -degree not in degrees}
    if family not in _OPPOSITES or one_sided or len(unmatched) > 1:
        return {}
    low = _OPPOSITES[family]
    images = {
        answer.replace(*((family, low) if score > 0 else (low, family))): -score
        for answer, score in scores.items()
        if -score not in degrees
    }
    return {answer: score for answer, score in images.items() if answer not in scores}


def _rate(answer: str) -> float | None:
    """Roughly how many times a day."""
    answer = re.sub(r"\w+", lambda word: f"every {_EVERY[word[0]]}" if word[0] in _EVERY else word[0], answer)
    if (rate := _RATE.fullmatch(answer)) is None:
        return {"never": 0.0, "rarely": 1e-4, "less often": 2e-4, "less frequently": 2e-4}.get(answer)

    def count(text: str) -> float:
        found = [float(_COUNTS.get(word, word)) for word in re.findall(rf"\d+|{'|'.join(_COUNTS)}", text)]
        return sum(found) / len(found) if found else 1.0

    periods = 2.0 if rate["every"] == "other " else count(rate["every"] or "") or 1.0
    nudge = 0.9 if _BELOW.search(answer) else 1.1 if _ABOVE.search(answer) else 1.0
    return nudge * count(rate["times"]) / (periods * _DAYS[rate["unit"]])


def _rates(answers: Collection[str]) -> tuple[str, dict[str, float]] | None:
    rates = {answer: rate for answer in answers if (rate := _rate(answer)) is not None}
    return ("rate", rates) if len(set(rates.values())) == len(answers) else None


def _limits(answer: str) -> tuple[float, float] | None:
    if _NOTHING.fullmatch(answer):
        return 0.0, 0.0
    amounts = _AMOUNT.findall(answer)
    if not 1 <= len(amounts) <= 2 or re.search(r"(?:^|[(\[,])-\d", answer):
        return None
    _, last_size, last_unit = amounts[-1]
    values = [
        float(re.sub(r"[,. ](?=\d{3}(?!\d))", "", digits).replace(",", "."))
        * {"": 1, "k": 1e3}.get(size or last_size, 1e6)
        * _DAYS.get(unit or last_unit, 1)
        for digits, size, unit in amounts
    ]
    if len(values) == 1 and _BELOW.search(answer):
        return 0.0, values[0]
    return values[0], float("inf") if len(values) == 1 and _ABOVE.search(answer) else values[-1]


def _bands(answers: Collection[str]) -> tuple[str, dict[str, float]] | None:
    """Ranges that do not overlap: "under 18", "18-24", "65+"."""
    limits = {answer: found for answer in answers if (found := _limits(answer))}
    n_ranges = sum(bool(_BAND.search(answer)) and low < high for answer, (low, high) in limits.items())
    ordered = sorted(limits, key=limits.__getitem__)
    bounds = [bound for answer in ordered for bound in limits[answer]]
    if len(limits) < len(answers) or n_ranges < max(1, len(answers) / 4) or bounds != sorted(bounds):
        return None
    return f"bands {ordered}", {answer: float(rank) for rank, answer in enumerate(ordered)}
