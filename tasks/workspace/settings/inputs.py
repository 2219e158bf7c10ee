"""Settings of where the input tables are and how they are written."""

import re
from datetime import date
from typing import Annotated, Literal, Self
from urllib.parse import parse_qsl

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from lotwise.tasks.workspace.settings.section import Section
from lotwise.tasks.workspace.tables import TABLES

VARIABLE = re.compile(r"\$\{(\w+)\}")
_PASSWORD = re.compile(r"://[^/:]*:(.*)@")
_SECRET_KEY = re.compile("pass|pwd|secret|token|key|sig|credential|odbc_connect", re.IGNORECASE)


def _as_texts(values: object) -> object:
    """`[601, true]` and a single value mean what they say."""
    listed = values if isinstance(values, list) else [values]
    return [str(value) if isinstance(value, int | float) else value for value in listed]


# Values by header.
Filter = dict[str, Annotated[list[str], BeforeValidator(_as_texts)]]


class Dialect(Section):
    """How files are written. Set in `[inputs]` for all tables, or for one in its own section."""

    encoding: str | None = Field(
        None, description="Of text files that are not Unicode, such as `cp1250`. Else Windows-1252."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where a file leaves it open (`1,234`)."
    )
    date_order: Literal["day-first", "month-first"] | None = Field(
        None, description="Where a file leaves it open (`01.02.2018`)."
    )
    overlap: Literal["add", "newer"] | None = Field(
        None,
        description="For files that cover the same dates and location: add them up, or let the "
        "newer win. Unset, they are refused.",
    )
    timeout_seconds: float | None = Field(
        None, gt=0, le=86_400, description="The longest wait for a query or a URL. Unset, 600."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "ascii")
        except (LookupError, ValueError):
            raise ValueError(f"{name!r} is not a known encoding, such as cp1250") from None
        return name


class Source(Dialect):
    """Where one table comes from. Every table has such a section, named after it."""

    source: str | None = Field(
        None,
        description="A file, a folder, a pattern, an fsspec URL, or with `query` a SQLAlchemy URL. "
        "`${NAME}` is taken from the environment. Unset, the table is looked for in `inputs/`.",
    )
    query: str | None = Field(None, description="The SQL that returns the table.")
    sheet: str | None = Field(None, description="The sheet, in a workbook that has several.")
    system: str | None = Field(
        None, description="The system that wrote the export, such as `shopify`. `init` sets it."
    )
    columns: dict[str, str | list[str]] = Field(
        default_factory=dict,
        description='Your header for each column, such as `{ sku = "PKod" }`. Several in a list '
        "make one id or date, or add up. An empty header leaves that column unread.",
    )
    keep: Filter = Field(
        default_factory=dict,
        description='Read only the rows with these values, such as `{ "Type" = ["Sale"] }`. '
        "Case does not count, and `*` is any text.",
    )
    drop: Filter = Field(default_factory=dict, description="Leave out the rows with these values.")
    returns: Filter = Field(
        default_factory=dict,
        description="The rows with these values are returns, whatever their sign.",
    )
    negate: bool | None = Field(None, description="Sales are written as negative movements.")
    fill_down: list[str] = Field(
        default_factory=list,
        description="Headers whose value stands only on a group's first row. The first of them "
        "tells the groups apart.",
    )
    numbered: bool = Field(
        False,
        description="A row is an order, with its lines in `Item 1`, `Qty 1`, `Item 2` and so on.",
    )
    ignore: list[str] = Field(
        default_factory=list, description="Headers that are neither read nor warned of."
    )

    @field_validator("source")
    @classmethod
    def _no_secret(cls, source: str | None) -> str | None:
        # Settings are stored with each run, so a secret must never be part of them.
        url = source if source and "://" in source else ""
        secrets = _PASSWORD.findall(url)
        secrets += [v for key, v in parse_qsl(url.partition("?")[2]) if _SECRET_KEY.search(key)]
        if any(secret and not VARIABLE.fullmatch(secret) for secret in secrets):
            raise ValueError(
                "it holds a secret. Put that in an environment variable, and write ${NAME} here"
            )
        return source

    @model_validator(mode="after")
    def _query_has_database(self) -> Self:
        if self.query and not self.source:
            raise ValueError("`query` needs the database's URL in `source`")
        return self


class InputSettings(Dialect):
    """Where the tables are, how they are written, and when they are not to be trusted."""

    stale_after_days: int = Field(
        14, ge=0, description="The most days before the planning date that sales may leave out."
    )
    accept_changes_until: date | None = Field(
        None,
        description="Up to this planning date, a sudden change since the last run is a warning "
        "and does not stop the run.",
    )
    sales: Source = Source()
    stock: Source = Source()
    items: Source = Source()
    suppliers: Source = Source()
    offers: Source = Source()
    open_orders: Source = Source()
    closures: Source = Source()
    budgets: Source = Source()
    locations: Source = Source()
    promotions: Source = Source()
    forecasts: Source = Source()
    units: Source = Source()
    rates: Source = Source()
    customer_orders: Source = Source()
    components: Source = Source()
    prices: Source = Source()
    receipts: Source = Source()

    @field_validator(*TABLES)
    @classmethod
    def _declared_columns(cls, source: Source, info: ValidationInfo) -> Source:
        names = TABLES[str(info.field_name)].names
        if unknown := sorted(set(source.columns) - set(names)):
            raise ValueError(
                f"`columns` has the key {unknown[0]!r}. Its keys are Lotwise's columns "
                f"({', '.join(names)}), and its values your headers"
            )
        return source

    def of(self, table: str) -> Source:
        """One table's settings, with the common ones where it has none of its own."""
        own: Source = getattr(self, table)
        common = {key: getattr(own, key) or getattr(self, key) for key in Dialect.model_fields}
        return own.model_copy(update=common)
