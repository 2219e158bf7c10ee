"""The field types and checks from which each model's problem is declared."""

from collections import Counter
from collections.abc import Iterable, Sized
from typing import Annotated

from annotated_types import Ge, Gt, Le, Lt, MaxLen, MinLen

# Whole units stay exact in floating point, and within what HiGHS can tell apart, up to here.
LARGEST = 10**9

Amount = Annotated[float, Ge(0), Le(LARGEST)]
Positive = Annotated[float, Gt(0), Le(LARGEST)]
Count = Annotated[int, Ge(0), Le(LARGEST)]
PositiveCount = Annotated[int, Ge(1), Le(LARGEST)]
Share = Annotated[float, Gt(0), Lt(1)]
Name = Annotated[str, MinLen(1), MaxLen(200)]


class FieldError(ValueError):
    """A field that contradicts another, or puts the problem past a size limit."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(f"{field}: {problem}")
        self.field = field
        self.problem = problem


class TooLargeForMethod(FieldError):
    """A sound problem, which another method of its model may still solve."""


def require_length(field: str, values: Sized, periods: int) -> None:
    if len(values) != periods:
        raise FieldError(field, f"has {len(values)} values, but there are {periods} periods")


def require_distinct(field: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise FieldError(field, f"{value!r} appears {count} times")
