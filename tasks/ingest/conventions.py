"""Settle what `1,234` and `01.02.2018` mean, from the settings or from the values around them."""

from collections.abc import Sequence
from dataclasses import dataclass

import pyarrow.compute as pc

from lotwise.models.common.arrays import Flags, Ints
from lotwise.tasks.ingest.cells import Reading
from lotwise.tasks.ingest.headers import Layout, Wanted
from lotwise.tasks.workspace.coverage import are_monthly
from lotwise.tasks.workspace.faults import Fault, Refused
from lotwise.tasks.workspace.tables import NUMERIC, Kind


@dataclass(frozen=True)
class Question:
    setting: str
    answers: tuple[str, str]


_DECIMAL = Question("decimal", (".", ","))
_ORDER = Question("date_order", ("day-first", "month-first"))
QUESTIONS = {**dict.fromkeys(NUMERIC, _DECIMAL), Kind.DATE: _ORDER}


@dataclass(frozen=True)
class Sheet:
    """One file's columns, read under both conventions."""

    file: str
    layout: Layout
    rows: Ints
    readings: dict[str, Reading]
    # The further parts of the numbers that are sums.
    addends: list[Reading]
    # The rows that are returns whatever their sign, and those that repeat the header.
    returns: Flags
    headers: Flags
    overlong: Sequence[int]
    points_are_decimal: bool


def settle(reading: Reading, sheet: Sheet, siblings: Sequence[Sheet], wanted: Wanted) -> int:
    """The convention of one column. `siblings` are all the files of its table."""
    question = QUESTIONS.get(reading.column.kind)
    if question is None or reading.texts is None:
        return 0
    doubtful = reading.first_where(reading.doubtful())
    if doubtful is None:
        return 0
    shown = shown_by([reading], question)
    if answer := getattr(wanted.source, question.setting):
        stated = question.answers.index(answer)
        if shown <= {stated}:
            return stated
        raise _contradiction(reading, sheet, wanted, 1 - stated, f'{question.setting} = "{answer}"')
    shown = shown or shown_by(list(sheet.readings.values()), question)
    if not shown and question is _DECIMAL and sheet.points_are_decimal:
        commas = pc.and_(reading.doubtful(), pc.match_substring(reading.texts, ","))
        if (doubtful := reading.first_where(commas)) is None:
            return 0
    shown = shown or shown_by([r for other in siblings for r in other.readings.values()], question)
    if not shown and question is _ORDER and (usual := sheet.layout.recipe.date_order):
        return question.answers.index(usual)
    if len(shown) == 1:
        return shown.pop()
    raise _ambiguity(reading, sheet, wanted, doubtful)


def shown_by(readings: Sequence[Reading], question: Question) -> set[int]:
    """The conventions that some value can only have been written in."""
    return {
        convention
        for reading in readings
        for convention in (0, 1)
        if QUESTIONS.get(reading.column.kind) is question
        and reading.texts is not None
        and reading.first_where(reading.only_under(convention)) is not None
    }


def _ambiguity(reading: Reading, sheet: Sheet, wanted: Wanted, at: int) -> Refused:
    question = QUESTIONS[reading.column.kind]
    first, second = (reading.typed(convention)[at].as_py() for convention in (0, 1))
    if question is _DECIMAL:
        first, second = f"{first:g}", f"{second:g}"
    problem = f"{reading.text_at(at)!r} is ambiguous: it could be {first} or {second}."
    if question is _ORDER and wanted.table.name == "sales":
        for answer, values in zip(question.answers, reading.values, strict=True):
            days = pc.unique(values).drop_null().sort().cast("int32").to_numpy()
            if are_monthly(days):
                problem += f" Read {answer}, these are monthly totals."
    choices = " or ".join(f'{question.setting} = "{answer}"' for answer in question.answers)
    return _refused(reading, sheet, at, problem, f"Set {choices} under {wanted.section}.")


def _contradiction(
    reading: Reading, sheet: Sheet, wanted: Wanted, convention: int, setting: str
) -> Refused:
    at = reading.first_where(reading.only_under(convention)) or 0
    problem = f"{reading.text_at(at)!r} contradicts {setting}, so the column's values are in doubt."
    remedy = f"Correct it, or give this table its own setting under {wanted.section}."
    return _refused(reading, sheet, at, problem, remedy)


def _refused(reading: Reading, sheet: Sheet, at: int, problem: str, remedy: str) -> Refused:
    row, column = int(sheet.rows[at]), reading.column.name
    fault = Fault("ambiguous", "fatal", problem, remedy, file=sheet.file, row=row, column=column)
    return Refused([fault])
