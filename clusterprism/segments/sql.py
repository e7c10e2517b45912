"""A scorecard in SQL. It is built as a SQLGlot tree, so users' text is only ever a quoted name or a string.

A row goes through four steps: its cells as text, their values, each cluster's points, and the winner.
Each step must be computed once. A planner that pastes one step into the next needs minutes and gigabytes.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

from sqlglot import exp

from clusterprism.errors import UserError
from clusterprism.segments.dialects import DIALECTS, OTHER_NAMES
from clusterprism.segments.notation import PLAIN_NUMBER
from clusterprism.segments.scorecard import TIE, Question, Scorecard
from clusterprism.tables.wording import listed, quoted

Sql = exp.Expr
Step = Mapping[str, Sql]
Cases = list[tuple[Sql, Sql]]

_DIGITS = "0123456789"
_ROWS, _PERSON, _SCORED = "cp_rows", "person", "scored"
_HEADING = """\
-- Assigns each row to a cluster, in {databases}.
-- Put the name of your table in the first FROM.
-- A gap or an unknown answer gives no points. A row without one usable answer gets no cluster.
"""


def checked_dialect(dialect: str | None) -> str | None:
    """The key of `DIALECTS` that a name stands for. None is the SQL that all but MariaDB and MySQL share."""
    if dialect is None:
        return None
    if (key := OTHER_NAMES.get(name := str(dialect).lower(), name)) not in DIALECTS:
        raise UserError(f"There is no SQL dialect {quoted(name)}. Choose among {listed(DIALECTS)}.")
    return key


def sql_expression(scorecard: Scorecard, dialect: str | None = None) -> str:
    """A scalar expression for a row's cluster, from 1."""
    writer = _Writer(scorecard, checked_dialect(dialect), has_table=False)
    return writer.written(writer.cluster())


def sql_query(
    scorecard: Scorecard, table: str, names: Sequence[str], added: tuple[str, str], dialect: str | None = None
) -> str:
    """A statement for every row of `table`, with its cluster and name in the `added` columns."""
    writer = _Writer(scorecard, checked_dialect(dialect), has_table=True)
    cluster, cluster_name = added
    named = _case([(_number(place + 1), _string(name)) for place, name in enumerate(names)])
    named.set("this", _column(cluster, _SCORED))
    scored = exp.select(_all_of(_PERSON), _alias(writer.cluster(), cluster)).from_(_rows())
    query = (
        exp.select(_all_of(_SCORED), _alias(named, cluster_name))
        .from_(writer.fenced(scored, n_rows=10**15).subquery(_SCORED))
        .with_(_ROWS, exp.select("*").from_(exp.Table(this=_name(table))))
    )
    databases = DIALECTS[writer.dialect] if writer.dialect else "PostgreSQL, SQLite or DuckDB"
    return f"{_HEADING.format(databases=databases)}{writer.written(query)};\n"


@dataclass(frozen=True)
class _Writer:
    scorecard: Scorecard
    dialect: str | None
    has_table: bool

    def written(self, tree: Sql) -> str:
        return tree.sql(self.dialect or "postgres", pretty=True, max_text_width=110)

    def cluster(self) -> Sql:
        questions, prefix = self.scorecard.questions, self._free_prefix()
        texts = {f"{prefix}text_{at + 1}": self._text(question) for at, question in enumerate(questions)}
        read = list(texts.values() if self.dialect == "mysql" else map(exp.column, texts))
        values = {
            f"{prefix}value_{at + 1}": self._value(question, read[at])
            for at, question in enumerate(questions)
        }
        totals = {
            f"{prefix}points_{cluster + 1}": self._total(cluster, list(map(exp.column, values)))
            for cluster in range(len(self.scorecard.starting_points))
        }
        answered = f"{prefix}any_answer"
        scoring = {answered: _call("COALESCE", *map(exp.column, values), exp.null()), **totals}
        winner = _winner(exp.column(answered), list(map(exp.column, totals)))
        if self.dialect == "mysql":
            return _chained_by_json([values, scoring], winner, prefix)
        selects = [
            exp.select(*(exp.alias_(part, name) for name, part in step.items()))
            for step in (texts, values, scoring)
        ]
        selects.append(exp.select(winner))
        for at, (inner, outer) in enumerate(pairwise(selects), 1):
            outer.from_(self.fenced(inner, n_rows=1).subquery(f"{prefix}step_{at}", copy=False), copy=False)
        return selects[-1].subquery(copy=False)

    def fenced(self, select: exp.Select, n_rows: int) -> exp.Select:
        """A limit that cuts nothing keeps the planner from merging `select` into the query around it."""
        if self.dialect == "duckdb":
            return select
        limited = select if self.dialect == "postgres" else select.limit(n_rows, copy=False)
        return limited.offset(0, copy=False)

    def _free_prefix(self) -> str:
        prefix = "cp_"
        while any(asked.variable.name.lower().startswith(prefix) for asked in self.scorecard.questions):
            prefix += "_"
        return prefix

    def _text(self, question: Question) -> Sql:
        """Text is the one type that every column can be cast to."""
        # SQLite reads an unknown name in double quotes as a string, unless it is qualified.
        column = _column(question.variable.name, _PERSON if self.has_table else None)
        text: Sql = exp.cast(column, "TEXT")
        if self.dialect == "mysql":
            # Its usual collations ignore capitals and accents.
            converted: Sql = exp.maybe_parse("CONVERT(x USING utf8mb4)", dialect="mysql")
            converted.set("this", column)
            text = exp.Collate(this=converted, expression=exp.var("utf8mb4_bin"))
        return _call("COALESCE", _call("TRIM", text), _string(""))

    def _is_number(self, text: Sql) -> Sql:
        if self.dialect == "sqlite":
            # The comparison turns the text into a number only if all of it is one.
            return _double(text).eq(text)
        if self.dialect is None:
            return _has_skeleton_of_number(text)
        pattern = _string(f"^{PLAIN_NUMBER}$")
        if self.dialect == "mysql":
            return _call("REGEXP_INSTR", text, pattern) > _number(0)  # MariaDB has no REGEXP_LIKE
        return exp.RegexpLike(this=text.copy(), expression=pattern)

    def _value(self, question: Question, text: Sql) -> Sql:
        """The twin of `Codebook.read_all`."""
        codebook, notation = question.codebook, question.codebook.notation
        meanings: dict[float, list[Sql]] = {}
        for spelling, value in codebook.spellings.items():
            meanings.setdefault(value, []).append(_string(spelling))
        cases: Cases = [(text.isin(*words), _number(value)) for value, words in meanings.items()]
        if codebook.choices:
            if codebook.numbers:
                coded = _case([(_number(code), _number(value)) for code, value in codebook.numbers.items()])
                coded.set("this", _double(text))
                cases.append((self._is_number(text), coded))
            return _double(_case(cases))
        number = _unless_missing(question, _double(text))
        cases.append((self._is_number(text), self._as_percentage(question, number)))
        if notation.replacements:
            bare = text
            for old, new in notation.replacements:
                bare = _call("REPLACE", bare, _string(old), _string(new))
            number = _unless_missing(question, _double(bare := _call("TRIM", bare)))
            if notation.percent_factor != 1:
                has_no_sign = _call("REPLACE", text, _string("%"), _string("")).eq(text)
                number *= _case([(has_no_sign, _number(1))], _number(notation.percent_factor))
            cases.append((self._is_number(bare), number))
        return _case(cases)

    def _as_percentage(self, question: Question, number: Sql) -> Sql:
        """The twin of `Notation.factor_for`. A row alone is a fraction only if no percentage was so small."""
        limit = question.codebook.notation.fraction_limit
        if not limit or not (self.has_table or limit < question.knots[0]):
            return number
        size = _call("ABS", number)
        if self.has_table:
            text = self._text(question)
            size = _call("ABS", _case([(self._is_number(text), _unless_missing(question, _double(text)))]))
            size = exp.select(_call("MAX", size)).from_(_rows()).subquery()
        return number * _case([(size <= _number(limit), _number(100))], _number(1))

    def _total(self, cluster: int, values: Sequence[Sql]) -> Sql:
        terms = (_points(*asked, cluster) for asked in zip(self.scorecard.questions, values, strict=True))
        start = _number(self.scorecard.starting_points[cluster])
        return reduce(lambda total, term: exp.Add(this=total, expression=term), terms, start)


def _chained_by_json(steps: Sequence[Step], result: Sql, prefix: str) -> Sql:
    """MariaDB lets no subquery in FROM see the row around it, but JSON_TABLE may."""
    tables = []
    for at, step in enumerate(steps, 1):
        columns = ", ".join(f"{name} DOUBLE PATH '$[{place}]'" for place, name in enumerate(step))
        source = f"FROM JSON_TABLE(x, '$' COLUMNS ({columns})) AS {prefix}step_{at}"
        table = exp.maybe_parse(source, into=exp.From, dialect="mysql").this
        table.this.set("this", _call("JSON_ARRAY", *step.values()))
        tables.append(table)
    select = exp.select(result).from_(tables[0], copy=False)
    select.set("joins", [exp.Join(this=table) for table in tables[1:]])
    # Without RAND, MariaDB reuses the result of a row whose cells differ only in capitals.
    return select.where(_call("RAND") >= _number(0), copy=False).subquery(copy=False)


def _winner(any_answer: Sql, totals: Sequence[Sql]) -> Sql:
    cases: Cases = [(any_answer.is_(exp.null()), exp.null())]
    for cluster, total in enumerate(totals):
        beats = [total + _number(TIE) >= other for other in totals if other is not total]
        cases.append((exp.and_(*beats), _number(cluster + 1)))
    return _case(cases)


def _points(question: Question, value: Sql, cluster: int) -> Sql:
    knots, points = question.knots.tolist(), question.points[:, cluster].tolist()
    if not question.is_numeric:
        gains = _case([(_number(place), _number(gain)) for place, gain in enumerate(points)], _number(0))
        gains.set("this", value.copy())
        return gains
    cases: Cases = [(value.is_(exp.null()), _number(0)), (value <= _number(knots[0]), _number(points[0]))]
    for low, high, start, end in zip(knots, knots[1:], points, points[1:], strict=False):
        rise = (value - _number(low)) * _number((end - start) / (high - low))
        cases.append((value <= _number(high), exp.Add(this=_number(start), expression=rise)))
    return _case(cases, _number(points[-1]))


def _unless_missing(question: Question, number: Sql) -> Sql:
    for code in question.codebook.missing_codes:
        number = _call("NULLIF", number, _number(code))
    return number


def _has_skeleton_of_number(text: Sql) -> Sql:
    """SQLite would cast "n/a" to 0 and "1-2" to 1, and there is no pattern matching that all databases share.

    So the digits are struck out, and what is left must be the skeleton of a number.
    """

    def call(function: str, subject: Sql, *texts: str) -> Sql:
        return _call(function, subject, *map(_string, texts))

    skeleton = reduce(lambda left, digit: call("REPLACE", left, digit, ""), _DIGITS, call("LOWER", text))
    forms = [
        _string(f"{sign}{point}{power}")
        for sign in ("", "-", "+")
        for point in ("", ".")
        for power in ("", "e", "e-", "e+")
    ]
    unsigned, pointless = call("LTRIM", call("LTRIM", text, "+-"), "."), call("RTRIM", text, ".")
    after_first = call("REPLACE", call("LOWER", _call("SUBSTR", text, _number(2))), "+", "-")
    return exp.and_(
        skeleton.isin(*forms),
        call("LTRIM", unsigned, _DIGITS).neq(unsigned),
        call("RTRIM", pointless, _DIGITS).neq(pointless),
        exp.not_(call("REPLACE", after_first, "e-", "").like(_string("%-%"))),
    )


def _checked(text: str) -> str:
    if "\0" in text:
        raise UserError("A name contains a NUL character, which SQL cannot hold. Rename it.")
    return text


def _name(name: str) -> exp.Identifier:
    return exp.Identifier(this=_checked(name), quoted=True)


def _column(name: str, table: str | None) -> Sql:
    return exp.column(_name(name), table)


def _alias(part: Sql, name: str) -> Sql:
    return exp.Alias(this=part, alias=_name(name))


def _all_of(table: str) -> Sql:
    return exp.Column(this=exp.Star(), table=exp.to_identifier(table))


def _rows() -> Sql:
    return exp.table_(_ROWS, alias=_PERSON)


def _string(text: str) -> Sql:
    return exp.Literal.string(_checked(text))


def _number(value: float) -> Sql:
    size = exp.Literal(this=repr(abs(float(value))).removesuffix(".0"), is_string=False)
    return exp.Paren(this=exp.Neg(this=size)) if value < 0 else size


def _double(part: Sql) -> Sql:
    return exp.cast(part, "DOUBLE")


def _call(function: str, *arguments: Sql) -> Sql:
    """A function that has the same name and meaning in every dialect that uses it."""
    return exp.Anonymous(this=function, expressions=[argument.copy() for argument in arguments])


def _case(cases: Sequence[tuple[Sql, Sql]], otherwise: Sql | None = None) -> Sql:
    return exp.Case(ifs=[exp.If(this=when, true=then) for when, then in cases], default=otherwise)
