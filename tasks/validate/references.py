"""The suite of what one table says about another, ids that nearly match included."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd
from great_expectations import expectations as gxe

from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.validate.sites import SITED, Frames, known_sites, warehouses
from lotwise.tasks.workspace.faults import Fault, Severity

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
        if frames[table].empty:
            continue
        rows = frames[table].dropna(subset=column)
        if severity == "warning":
            rows = rows.drop_duplicates(column)
        # The ids are looked up here: given a set of 100,000, an expectation takes minutes.
        rows = rows.assign(known=[name in known for name in rows[column].tolist()])
        checker.check(table, rows, [_known(column, where, severity)])
    checker.add(_strangers(frames))
    checker.add(_replacement_loops(frames["items"]))


def _ids(*columns: pd.Series) -> set:
    return {name for column in columns for name in column.dropna().unique().tolist()}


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
    uses = {
        (table, column): _ids(frame[column])
        for table, frame in frames.items()
        for column in columns
        if column in frame
    }
    if columns[0] in defaults:
        uses["[defaults]", ""] = {defaults[columns[0]]}
    # Each id's spellings, with the first table that has each.
    groups: dict[str, dict[str, str]] = {}
    for (table, _), ids in uses.items():
        for name in sorted(ids):
            groups.setdefault(_bare(name), {}).setdefault(name, table)
    alike = [group for group in groups.values() if len(group) > 1]
    spellings = {name: group for group in alike for name in group}
    damaged = set(spellings)
    for (table, column), ids in uses.items():
        if whole := [g for g in alike if g.keys() <= ids and g.keys() <= damaged]:
            damaged.difference_update(*whole)
            rows = frames[table][frames[table][column].isin([min(group) for group in whole])]
            rule = _lookalike(column, spellings, "warning")
            checker.tell(table, rule, rows.drop_duplicates(column))
    for (table, column), ids in uses.items():
        if table in frames and (used := ids & damaged):
            rows = frames[table][frames[table][column].isin(used)]
            checker.tell(table, _lookalike(column, spellings, "error"), rows)


def _bare(name: str) -> str:
    """Without case, spaces, leading zeros and the `.0` of a number."""
    bare = "".join(name.lower().split())
    if bare.endswith(".0") and bare[:-2].isdigit():
        bare = bare[:-2]
    return bare.lstrip("0")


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
            problem = f"{' replaces '.join(chain)} is a loop."
            remedy = "Empty the oldest's `replaces`."
            yield Fault("contradiction", "error", problem, remedy, sku, None, file, row, "replaces")
