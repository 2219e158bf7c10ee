"""The most that is read. Far above real use, so that a wrong file is refused and not waited for."""

from lotwise.tasks.workspace.faults import refusal

FILE_BYTES = 10_000_000_000
TABLE_ROWS = 200_000_000
FILES_A_TABLE = 10_000
LINE_CHARACTERS = 1_000_000
WORKBOOK_BYTES = 1_000_000_000  # once unpacked
SHEET_CELLS = 50_000_000  # from A1 to the last cell in use


def at_most(limit: int, size: int, unit: str, file: str) -> None:
    if size > limit:
        problem = f"It has {size:,} {unit} or more, and the limit is {limit:,}."
        remedy = "Check that it is the right one, or export less: fewer years, or weekly totals."
        raise refusal("too_large", problem, remedy, file)
