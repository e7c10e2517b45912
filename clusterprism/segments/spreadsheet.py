"""A scorecard as an Excel workbook of plain formulas, without macros or functions newer than Excel 2007.

Users' text is stored in cells and never inside a formula. Words are matched with EXACT and FIND, because
MATCH, VLOOKUP and COUNTIF ignore capitals and read * and ? as wildcards.
"""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_col_to_name, xl_range, xl_rowcol_to_cell

from clusterprism.segments.notation import plain_number
from clusterprism.segments.scorecard import POINTS_PER_LOG_ODDS, TIE, Question, Scorecard
from clusterprism.tables.export import write_text

BATCH_ROWS = 1_000
_ANSWERS = "Batch!$1:$1048576"
_FIRST_LINE = 2
_FIRST_QUESTION_ROW = 8
_FIRST_SIGN = 7
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16},
    "heading": {"bold": True, "bg_color": "#EEEDF9", "bottom": 1, "text_wrap": True, "valign": "bottom"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "input": {
        "bg_color": "#FFF9E0",
        "border": 1,
        "border_color": "#C9C9D4",
        "valign": "top",
        "align": "left",
    },
    "result": {"bold": True, "font_size": 13, "align": "left"},
    "percent": {"num_format": "0%"},
    "left percent": {"num_format": "0%", "align": "left"},
    "warning": {"font_color": "#B3261E", "valign": "top"},
    "quiet": {"font_color": "#6B7080"},
    "text": {"num_format": "@"},
}
_STYLES["text input"] = _STYLES["input"] | _STYLES["text"]


@dataclass(frozen=True)
class _Place:
    """Where a question's lines are on the sheets "Points" and "Codebook", as rows counted from 0."""

    question: Question
    points_row: int
    codebook_row: int
    words: tuple[str, ...]

    def _codebook(self, column: str, length: int) -> str:
        return f"Codebook!${column}${self.codebook_row + 1}:${column}${self.codebook_row + length}"

    @property
    def choices(self) -> str:
        return self._codebook("C", len(self.question.codebook.choices))

    def value(self, cell: str, factor: str) -> str:
        """The twin of `Codebook.read_all`, with "" for nan. `factor` is that of `Notation.factor_for`."""
        codebook, notation = self.question.codebook, self.question.codebook.notation
        found, number = '""', f"IF(ISNUMBER({cell}),{cell},{_text_as_number(cell)})"
        if codebook.numbers:
            keys, values, numbers = (self._codebook(column, len(self.words)) for column in "ADE")
            key = f"SUMPRODUCT(ISNUMBER({numbers})*({numbers}={number})*{keys})"
            found = f'IFERROR(LOOKUP({key},{keys},{values}),"")'
        elif not codebook.choices:
            if notation.replacements:
                found = f'IFERROR({self._unless_missing(self._dressed_number(cell))},"")'
            scaled = f"{number}*IF(ISNUMBER({cell}),{factor},1)" if notation.fraction_limit else number
            found = f"IFERROR({self._unless_missing(number, scaled)},{found})"
        if self.words:
            keys, words, values = (self._codebook(column, len(self.words)) for column in "ACD")
            # TRIM also closes up spaces inside a word, so FIND checks those.
            key = f"SUMPRODUCT(EXACT(TRIM({words}),TRIM({cell}))*ISNUMBER(FIND({words},{cell}))*{keys})"
            found = f"IFERROR(LOOKUP({key},{keys},{values}),{found})"
        blank = codebook.spellings.get("", '""')
        return f'IF(TRIM({cell})="",{blank},{found})'

    def _unless_missing(self, number: str, value: str | None = None) -> str:
        is_code = ",".join(f"{number}={code!r}" for code in self.question.codebook.missing_codes)
        return f'IF(OR({is_code}),"",{value or number})' if is_code else value or number

    def _dressed_number(self, cell: str) -> str:
        notation, bare = self.question.codebook.notation, cell
        for step, (_, new) in enumerate(notation.replacements):
            old = f"Codebook!${xl_col_to_name(_FIRST_SIGN + step)}${self.points_row + 1}"
            bare = f'SUBSTITUTE({bare},{old},"{new}")'
        # The second character of 1/2 is the reader's own decimal mark.
        number = _text_as_number(f'SUBSTITUTE({bare},".",MID(1/2,2,1))')
        return f'{number}*IF(ISNUMBER(FIND("%",{cell})),{notation.percent_factor},1)'

    def factor(self, cells: str) -> str:
        """The twin of `Notation.factor_for`, for a cell or a range."""
        codebook = self.question.codebook
        limit = codebook.notation.fraction_limit
        beyond = f'COUNTIF({cells},">"&{limit:.15f})+COUNTIF({cells},"<"&-{limit:.15f})'
        codes = "".join(f"-COUNTIF({cells},{code!r})" for code in codebook.missing_codes if abs(code) > limit)
        return f"IF({beyond}{codes}=0,100,1)"

    def line(self, value: str) -> str:
        """The line of "Points" for a value: 0 for none, and a fraction between two numbers."""
        first = self.points_row - 1
        if not self.question.is_numeric:
            return f'IF({value}="",0,{first}+{value})'
        knots = [f"Points!$C${self.points_row + 1 + step}" for step in range(len(self.question.answers))]
        steps = (f"MEDIAN(0,1,({value}-{low})/({high}-{low}))" for low, high in pairwise(knots))
        return f'IF({value}="",0,{first}+{"+".join(steps)})'

    def is_outside(self, value: str) -> str:
        if self.question.codebook.choices:
            return "FALSE"
        low, high = self.points_row + 1, self.points_row + len(self.question.answers)
        return f"AND(ISNUMBER({value}),OR({value}<Points!$C${low},{value}>Points!$C${high}))"


class _Writer:
    def __init__(self, book: Any, scorecard: Scorecard, names: Sequence[str]) -> None:
        self.book, self.scorecard, self.names = book, scorecard, names
        self.styles = {name: book.add_format(style) for name, style in _STYLES.items()}
        self.places: list[_Place] = []
        points_row, codebook_row = _FIRST_LINE + 1, 1
        for question in scorecard.questions:
            codebook = question.codebook
            words = tuple(word for word in dict.fromkeys([*codebook.choices, *codebook.spellings]) if word)
            self.places.append(_Place(question, points_row, codebook_row, words))
            points_row, codebook_row = points_row + len(question.answers), codebook_row + len(words)
        self.last_points_row = points_row

    def text(self, sheet: Any, row: int, column: int, text: str, style: str | None = None) -> None:
        write_text(sheet, row, column, text, *([self.styles[style]] if style else []))

    def formula(self, sheet: Any, row: int, column: int, formula: str, style: str | None = None) -> None:
        # An empty stored result makes every program calculate on opening.
        sheet.write_formula(row, column, f"={formula}", self.styles.get(style or ""), "")

    def headings(self, sheet: Any, row: int, headings: Sequence[str], first: int = 0) -> None:
        for column, heading in enumerate(headings, first):
            self.text(sheet, row, column, heading, "heading")

    def total(self, lines: str, cluster: int) -> str:
        numbers, points = (
            f"Points!${column}$2:${column}${self.last_points_row}"
            for column in ("A", xl_col_to_name(3 + cluster))
        )
        below, above = f"LOOKUP({lines},{numbers},{points})", f"LOOKUP({lines}+1,{numbers},{points})"
        between = f"({above}-{below})*({lines}-LOOKUP({lines},{numbers}))"
        return f"Points!${xl_col_to_name(3 + cluster)}$3+SUMPRODUCT({below}+{between})"

    def winner(self, totals: str, numbers: str) -> str:
        beyond = len(self.names) + 1
        return f"{beyond}-SUMPRODUCT(MAX(({totals}>=MAX({totals})-{TIE:f})*({beyond}-{numbers})))"

    def name(self, cluster: str) -> str:
        return f'IF({cluster}="","",INDEX(Points!$D$1:${xl_col_to_name(2 + len(self.names))}$1,{cluster}))'

    def points(self, sheet: Any) -> None:
        self.headings(sheet, 0, ["Line", "Question", "Answer", *self.names])
        sheet.write_row(1, 0, [0, "No usable answer", None, *[0] * len(self.names)])
        sheet.write_row(2, 0, [1, "Everyone starts with", None, *self.scorecard.starting_points.tolist()])
        for place in self.places:
            for row, (answer, points) in enumerate(
                zip(place.question.answers, place.question.points, strict=True), place.points_row
            ):
                sheet.write_number(row, 0, row - 1)
                self.text(sheet, row, 1, place.question.variable.label)
                if isinstance(answer, str):
                    self.text(sheet, row, 2, answer)
                else:
                    sheet.write_number(row, 2, answer)
                sheet.write_row(row, 3, points.tolist())
        sheet.set_column(1, 1, 44)
        sheet.set_column(2, 2 + len(self.names), 20)
        sheet.set_row(0, 48)
        sheet.freeze_panes(1, 3)

    def codebook(self, sheet: Any) -> None:
        self.headings(sheet, 0, ["Key", "Question", "Spelling", "Stands for", "As a number"])
        self.headings(sheet, 0, ["Question", "Signs that its numbers may have"], _FIRST_SIGN - 1)
        for place in self.places:
            codebook = place.question.codebook
            numbers = dict(codebook.numbers)
            for step, (sign, _) in enumerate(codebook.notation.replacements):
                self.text(sheet, place.points_row, _FIRST_SIGN - 1, place.question.variable.label)
                self.text(sheet, place.points_row, _FIRST_SIGN + step, sign)
            for row, word in enumerate(place.words, place.codebook_row):
                sheet.write_number(row, 0, row)
                self.text(sheet, row, 1, place.question.variable.label)
                if re.fullmatch(r"-?(0|[1-9][0-9]{0,8})\.[0-9]{0,3}[1-9]", word):
                    sheet.write_number(row, 2, float(word))  # takes the reader's own decimal mark
                else:
                    self.text(sheet, row, 2, word)
                sheet.write_number(row, 3, codebook.spellings[word])
                if numbers.get(number := plain_number(word)) == codebook.spellings[word]:
                    sheet.write_number(row, 4, number)
                    del numbers[number]
        sheet.set_column(1, 2, 44)
        sheet.set_column(3, 4, 12)
        sheet.set_column(_FIRST_SIGN - 1, _FIRST_SIGN, 32)
        sheet.freeze_panes(1, 0)

    def one_person(self, sheet: Any, title: str, about: str) -> None:
        first, n_clusters = _FIRST_QUESTION_ROW, len(self.names)
        last = first + len(self.places) - 1
        values, lines = xl_range(first, 4, last, 4), xl_range(first, 5, last, 5)
        numbers, totals = (xl_range(first, column, first + n_clusters - 1, column) for column in (6, 7))
        self.text(sheet, 0, 0, title, "title")
        sheet.merge_range(1, 0, 1, 2, "", self.styles["wrapped"])
        self.text(
            sheet,
            1,
            0,
            f"Fill in the yellow cells. For many people, paste into the sheet Batch. {about}",
            "wrapped",
        )
        sheet.set_row(1, 48)
        sheet.write_column(3, 0, ["Cluster", "Name", "Confidence"])
        self.formula(sheet, 3, 1, f'IF(COUNT({values})=0,"",{self.winner(totals, numbers)})', "result")
        self.formula(sheet, 4, 1, self.name("B4"), "result")
        self.formula(sheet, 5, 1, f'IF(B4="","",{_confidence(totals)})', "left percent")
        self.headings(sheet, first - 1, ["Question", "Answer", "Note"])
        self.headings(sheet, first - 1, ["Value", "Line", "Cluster", "Points"], 4)
        for row, place in enumerate(self.places, first):
            question, cell, value = place.question, f"B{row + 1}", f"E{row + 1}"
            self.text(sheet, row, 0, question.variable.question, "wrapped")
            sheet.set_row(row, min(4 + 15 * (1 + len(question.variable.question) // 65), 400))
            sheet.write_blank(row, 1, None, self.styles["text input" if _needs_text(question) else "input"])
            if question.codebook.choices:
                sheet.data_validation(
                    cell, {"validate": "list", "source": f"={place.choices}", "error_type": "warning"}
                )
            unit = "%" if question.codebook.notation.fraction_limit else ""
            hint = (
                ""
                if question.codebook.choices
                else f"A number, such as {question.knots[0]:.6g}{unit} to {question.knots[-1]:.6g}{unit}"
            )
            is_scaled = f"AND(ISNUMBER({cell}),{value}<>{cell})"
            remark = f'IF({is_scaled},"Read as "&{value}&"%","")' if unit else '""'
            note = (
                f'IF(TRIM({cell})="","{hint}",IF({value}="","Not recognised, so it gives no points",'
                f'IF({place.is_outside(value)},"Outside the range seen, so the nearest end is used",'
                f"{remark})))"
            )
            self.formula(sheet, row, 2, note, "wrapped")
            self.formula(sheet, row, 4, place.value(cell, place.factor(cell)), "quiet")
            self.formula(sheet, row, 5, place.line(value), "quiet")
            sheet.conditional_format(
                row,
                2,
                row,
                2,
                {"type": "formula", "criteria": f'={cell}<>""', "format": self.styles["warning"]},
            )
        for cluster in range(n_clusters):
            sheet.write_number(first + cluster, 6, cluster + 1, self.styles["quiet"])
            self.formula(sheet, first + cluster, 7, self.total(lines, cluster), "quiet")
        for column, width in enumerate((66, 30, 46)):
            sheet.set_column(column, column, width)
        sheet.set_column(4, 7, None, None, {"hidden": True, "level": 1})
        sheet.hide_gridlines(2)
        sheet.freeze_panes(first, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)

    def batch(self, sheet: Any) -> None:
        names = [place.question.variable.name for place in self.places]
        self.headings(sheet, 0, ["ID" if "ID" not in names else "", *names])
        for column, place in enumerate(self.places, 1):
            sheet.set_column(column, column, 20, self.styles["text"] if _needs_text(place.question) else None)
        sheet.set_row(0, min(15 * (1 + max(map(len, names)) // 17), 150))
        sheet.freeze_panes(1, 1)

    def working(self, sheet: Any, results: Any) -> None:
        """Row n of both sheets is about row n of "Batch". Its columns are found by their headings."""
        n_questions, n_clusters = len(self.places), len(self.names)
        cells, values, lines, totals = (1 + step * n_questions for step in range(4))
        self.headings(
            sheet,
            0,
            [
                "In use",
                *(
                    f"{kind} {place + 1}"
                    for kind in ("Cell", "Value", "Line")
                    for place in range(n_questions)
                ),
            ],
        )
        sheet.write_row(0, totals, range(1, n_clusters + 1), self.styles["heading"])
        numbers = f"Working!${xl_col_to_name(totals)}$1:${xl_col_to_name(totals + n_clusters - 1)}$1"
        is_ready = f"COUNT('Batch results'!$I$5:$I${4 + n_questions})={n_questions}"
        for row in range(1, BATCH_ROWS + 1):
            in_use = f"Working!A{row + 1}"
            own_cells, own_values, own_lines = (
                f"Working!{xl_range(row, start, row, start + n_questions - 1)}"
                for start in (cells, values, lines)
            )
            own_totals = f"Working!{xl_range(row, totals, row, totals + n_clusters - 1)}"
            self.formula(sheet, row, 0, f"AND({is_ready},COUNTA(INDEX({_ANSWERS},ROW(),0))>0)")
            outside = []
            for step, place in enumerate(self.places):
                cell, value = xl_rowcol_to_cell(row, cells + step), xl_rowcol_to_cell(row, values + step)
                factor = f"'Batch results'!$J${5 + step}"
                pasted = f"INDEX({_ANSWERS},ROW(),'Batch results'!$I${5 + step})"
                self.formula(
                    sheet, row, cells + step, f'IF(A{row + 1},IFERROR(IF({pasted}="","",{pasted}),"#"),"")'
                )
                self.formula(sheet, row, values + step, f'IF(A{row + 1},{place.value(cell, factor)},"")')
                self.formula(sheet, row, lines + step, place.line(value))
                outside += [] if place.question.codebook.choices else [place.is_outside(f"Working!{value}")]
            for cluster in range(n_clusters):
                self.formula(
                    sheet, row, totals + cluster, f'IF(A{row + 1},{self.total(own_lines, cluster)},"")'
                )
            first_cell = f"INDEX({_ANSWERS},ROW(),1)"
            unknown = f'SUMPRODUCT((TRIM({own_cells})<>"")*({own_values}=""))'
            note = f'IF({unknown}>0,{unknown}&" not recognised. ","")' + (
                f'&IF(OR({",".join(outside)}),"Outside the range seen.","")' if outside else ""
            )
            self.formula(results, row, 0, f'IF({in_use},IF({first_cell}="","",{first_cell}),"")')
            self.formula(results, row, 1, f'IF(COUNT({own_values})=0,"",{self.winner(own_totals, numbers)})')
            self.formula(results, row, 2, self.name(f"B{row + 1}"))
            self.formula(results, row, 3, f'IF(B{row + 1}="","",{_confidence(own_totals)})', "percent")
            self.formula(results, row, 4, f'IF({in_use},COUNT({own_values}),"")')
            self.formula(results, row, 5, f'IF({in_use},{note},"")', "warning")
        sheet.freeze_panes(1, 0)

    def batch_results(self, sheet: Any) -> None:
        self.headings(sheet, 0, ["First column", "Cluster", "Name", "Confidence", "Answers used", "Note"])
        self.text(
            sheet,
            1,
            7,
            "Paste a table with its headings into the sheet Batch. Its columns may come in any order.",
        )
        beyond = f"COUNTA(INDEX({_ANSWERS},{BATCH_ROWS + 2},1):INDEX({_ANSWERS},1048576,16384))"
        self.formula(
            sheet,
            2,
            7,
            f'IF({beyond}>0,"Only the first {BATCH_ROWS:,} rows are assigned. Paste the rest in turn.","")',
            "warning",
        )
        self.headings(sheet, 3, ["Heading needed", "Found in column"], 7)
        headings = f"INDEX({_ANSWERS},1,0)"
        for row, place in enumerate(self.places, 4):
            self.text(sheet, row, 7, place.question.variable.name)
            is_it = f"EXACT(TRIM({headings}),TRIM(H{row + 1}))"
            found = f"SUMPRODUCT({is_it}*COLUMN(Batch!$1:$1))"
            refusal = "Missing or repeated: nobody is assigned"
            self.formula(sheet, row, 8, f'IF(SUMPRODUCT(--{is_it})=1,{found},"{refusal}")')
            if place.question.codebook.notation.fraction_limit:
                cells = f"Working!{xl_range(1, row - 3, BATCH_ROWS, row - 3)}"
                self.headings(sheet, 3, ["Multiplied by, to give percentages"], 9)
                self.formula(sheet, row, 9, place.factor(cells))
        for column, width in enumerate(
            (14, 9, min(max(map(len, self.names)) + 4, 60), 12, 14, 36, 3, 60, 36, 32)
        ):
            sheet.set_column(column, column, width)
        sheet.freeze_panes(1, 0)


def _text_as_number(text: str) -> str:
    """With an exponent added, only a plain number still reads as one: not "1-2" or "5%"."""
    return f'VALUE(TRIM({text})&"E0")'


def _confidence(totals: str) -> str:
    return f"1/SUMPRODUCT(EXP(({totals}-MAX({totals}))/{POINTS_PER_LOG_ODDS}))"


def _needs_text(question: Question) -> bool:
    """Typed into an ordinary cell, "007" would become 7, "1-2" a date and "=a" a formula."""
    return not all(re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", word) for word in question.codebook.choices)


def typing_workbook(scorecard: Scorecard, names: Sequence[str], title: str, about: str) -> bytes:
    """A form for one person, a sheet to paste a batch into, its results, and the tables that they look up."""
    sink = io.BytesIO()
    with xlsxwriter.Workbook(sink, {"in_memory": True}) as book:
        titles = ("One person", "Batch", "Batch results", "Points", "Codebook", "Working")
        person, batch, results, points, codebook, working = map(book.add_worksheet, titles)
        writer = _Writer(book, scorecard, names)
        writer.one_person(person, title, about)
        writer.batch(batch)
        writer.batch_results(results)
        writer.points(points)
        writer.codebook(codebook)
        writer.working(working, results)
    return sink.getvalue()
