"""The suite of what one table says about another, ids that nearly match included."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd
from great_expectations import expectations as gxe

from lotwise.tasks.faults import Fault, Severity
from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.validate.sites import SITED, Frames, known_sites, warehouses

# The columns that name one kind of thing.
_NAMESAKES = (("sku", "replaces"), ("supplier",), ("location", "supplied_from"), ("budget",))
# With this many items in both `sales` and `stock`, having none in common is not chance.
_ENOUGH_ITEMS = 5


def check_references(frames: Frames, defaults: Mapping[str, object], checker: Checker) -> None:
    for columns in _NAMESAKES:
        _check_spellings(frames, columns, defaults, checker)
    suppliers = _ids(frames["suppliers"]["supplier"])
    sellers = suppliers | _ids(frames["offers"]["supplier"]) | {defaults.get("supplier")}
    listed = _ids(frames["locations"]["location"])
    demanded = _ids(frames["sales"]["sku"], frames["forecasts"]["sku"], frames["items"]["sku"])
    mentioned = demanded | _ids(frames["stock"]["sku"])
    references: list[tuple[str, str, Collection, str, Severity]] = [
        ("closures", "supplier", sellers, "`suppliers` or `offers`", "warning"),
        ("items", "budget", _ids(frames["budgets"]["budget"]), "`budgets`", "error"),
        ("items", "replaces", mentioned, "`sales`", "warning"),
    ]
    references += [
        (name, "sku", demanded, "`sales`, `forecasts` or `items`", "warning")
        for name in ("stock", "open_orders", "promotions")
    ]
    sites = known_sites(frames)
    references += [
        (n, "location", sites, "any other table", "warning") for n in ("items", "promotions")
    ]
    if suppliers:
        references.append(("offers", "supplier", suppliers, "`suppliers`", "warning"))
    if listed:
        references += [(name, "location", listed, "`locations`", "warning") for name in SITED]
        references.append(("locations", "supplied_from", listed, "`location`", "warning"))
    for table, column, known, where, severity in references:
        rows = frames[table].dropna(subset=column)
        if severity == "warning":
            rows = rows.drop_duplicates(column)
        # The ids are looked up here: given a set of 100,000, an expectation takes minutes.
        rows = rows.assign(known=_among(rows[column], known))
        checker.check(table, rows, [_known(column, where, severity)])
    checker.add(_strangers(frames))
    checker.add(_replacement_loops(frames["items"]))


def _ids(*columns: pd.Series) -> set:
    return {name for column in columns for name in column.dropna().unique().tolist()}


def _among(ids: pd.Series, known: Collection) -> list[bool]:
    return [name in known for name in ids.tolist()]


def _known(column: str, where: str, severity: Severity) -> Rule:
    return Rule(
        "unknown_reference",
        severity,
        column,
        gxe.ExpectColumnValuesToBeInSet(column="known", value_set=[True]),
        lambda row: f"{row[column]!r} is not in {where}.",
        "Correct its spelling, or add it there.",
    )


def _check_spellings(
    frames: Frames, columns: tuple[str, ...], defaults: Mapping[str, object], checker: Checker
) -> None:
    """Ids that differ only by case, spaces or leading zeros.

    A column that has all the spellings shows that they are different things. Otherwise one table
    has probably damaged the id, and whatever it says would be missed.
    """
    uses = [
        pd.DataFrame({"id": frame[column].dropna().unique(), "table": name, "column": column})
        for name, frame in frames.items()
        for column in columns
        if column in frame
    ]
    if columns[0] in defaults:
        uses.append(
            pd.DataFrame({"id": [defaults[columns[0]]], "table": "[defaults]", "column": ""})
        )
    ids = pd.concat(uses, ignore_index=True).astype("str")
    bare = ids["id"].str.lower().str.replace(r"[\s\xa0]+", "", regex=True)
    ids["bare"] = bare.str.replace(r"^0+(.)", r"\1", regex=True).str.replace(
        r"^(\d+)\.0$", r"\1", regex=True
    )
    ids["spellings"] = ids.groupby("bare")["id"].transform("nunique")
    ids = ids[ids["spellings"] > 1]
    together = ids.groupby(["bare", "table", "column"])["id"].transform("size") == ids["spellings"]
    distinct = ids["bare"].isin(ids.loc[together, "bare"])
    firsts: dict[str, dict[str, str]] = {}
    for name, table, bare_id in ids[["id", "table", "bare"]].itertuples(index=False):
        firsts.setdefault(bare_id, {}).setdefault(name, table)
    spellings = {name: group for group in firsts.values() for name in group}
    for (table, column), used in ids[~distinct].groupby(["table", "column"]):
        if table in frames:
            rows = frames[table][frames[table][column].isin(used["id"])]
            checker.tell(table, _lookalike(column, spellings, "error"), rows)
    for (table, column), used in ids[together].drop_duplicates("bare").groupby(["table", "column"]):
        rows = frames[table][frames[table][column].isin(used["id"])].drop_duplicates(column)
        checker.tell(table, _lookalike(column, spellings, "warning"), rows)


def _lookalike(column: str, spellings: dict[str, dict[str, str]], severity: Severity) -> Rule:
    def problem(row: Row) -> str:
        names = " and ".join(f"{n!r} (in {table})" for n, table in spellings[row[column]].items())
        return f"{names} differ only by case, spaces or leading zeros."

    remedy = "Spell it alike in every table. A spreadsheet drops zeros unless the column is text."
    if severity == "warning":
        remedy = "They are kept apart. If they are one, spell them alike."
    return Rule("lookalike_id", severity, column, None, problem, remedy)


def _strangers(frames: Frames) -> Iterator[Fault]:
    """Stock that no sale can draw on would be bought again."""
    sales, stock = frames["sales"], frames["stock"]
    sold, held = _ids(sales["sku"], frames["forecasts"]["sku"]), _ids(stock["sku"])
    if min(len(sold), len(held)) >= _ENOUGH_ITEMS and not sold & held:
        problem = (
            f"No item in stock was ever sold: ids such as {min(held)!r} against {min(sold)!r}."
        )
        remedy = "Use the same ids in `stock` and `sales`."
        yield Fault(
            "unknown_reference", "fatal", problem, remedy, file=stock["file"].iloc[0], column="sku"
        )
    selling = _ids(sales["location"], frames["forecasts"]["location"])
    supplying = set(warehouses(frames).values())
    for site in sorted(_ids(stock["location"]) - selling - supplying) if selling else ():
        problem = f"{site!r} has stock, but no sales and no shops, so its stock serves nobody."
        remedy = "If it supplies other sites, say so in `supplied_from` of `locations`."
        yield Fault("idle_site", "warning", problem, remedy, location=site)


def _replacement_loops(items: pd.DataFrame) -> Iterator[Fault]:
    heirs = items.dropna(subset=["sku", "replaces"])
    replaced = dict(zip(heirs["sku"], heirs["replaces"], strict=True))
    for sku, file, row in heirs[["sku", "file", "row"]].itertuples(index=False):
        chain = [sku]
        while chain[-1] in replaced and chain[-1] not in chain[:-1]:
            chain.append(replaced[chain[-1]])
        if chain[-1] in chain[:-1]:
            problem, remedy = (
                f"{' replaces '.join(chain)} is a loop.",
                "Empty the oldest's `replaces`.",
            )
            yield Fault("contradiction", "error", problem, remedy, sku, None, file, row, "replaces")
