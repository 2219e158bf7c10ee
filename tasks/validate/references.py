"""The suite of what one table says about another, ids that nearly match included."""

from collections.abc import Collection, Iterator, Mapping

import pandas as pd
from great_expectations import expectations as gxe

from lotwise.tasks.validate.expect import Checker, Row, Rule
from lotwise.tasks.validate.sites import SITED, Frames, known_sites, warehouses
from lotwise.tasks.workspace.faults import Fault, Severity
from lotwise.tasks.workspace.inputs import among

# The columns that name one kind of thing.
_NAMESAKES = (
    ("sku", "replaces", "component"),
    ("supplier",),
    ("location", "supplied_from"),
    ("budget",),
)
# With this many items in both `sales` and `stock`, having none in common is not chance.
_ENOUGH_ITEMS = 5
_DEMAND = ("sales", "forecasts", "customer_orders")


def check_references(frames: Frames, defaults: Mapping[str, object], checker: Checker) -> None:
    for columns in _NAMESAKES:
        _check_spellings(frames, columns, defaults, checker)
    suppliers = _ids(frames["suppliers"]["supplier"])
    sellers = suppliers | _ids(frames["offers"]["supplier"]) | {defaults.get("supplier")}
    listed = _ids(frames["locations"]["location"])
    named = _ids(*(frames[name]["sku"] for name in (*_DEMAND, "items")))
    demanded = named | _ids(frames["components"]["component"], frames["components"]["sku"])
    mentioned = named | _ids(frames["stock"]["sku"])
    offered = mentioned | _ids(frames["offers"]["sku"], frames["components"]["sku"])
    references: list[tuple[str, str, Collection, str, Severity]] = [
        ("closures", "supplier", sellers, "`suppliers` or `offers`", "warning"),
        ("items", "budget", _ids(frames["budgets"]["budget"]), "`budgets`", "error"),
        ("items", "replaces", mentioned | demanded, "`sales`", "warning"),
        ("components", "component", offered, "any other table", "warning"),
        ("closures", "sku", offered | demanded, "any other table", "warning"),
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


def first_quantities(frames: Frames, defaults: Mapping[str, object], checker: Checker) -> None:
    """Nothing would ever be ordered of a new item that has nothing to be forecast from."""
    items = frames["items"]
    new = items[among(items["sku"], frames["offers"]["sku"])]
    stock = frames["stock"]
    for known in (*(frames[n] for n in (*_DEMAND, "open_orders")), stock[stock["quantity"] > 0]):
        new = new[~among(new["sku"], known["sku"])]
    stated = new[["group", "replaces", "min_stock", "last_sale_date", "status"]]
    stated = stated.fillna({name: defaults[name] for name in stated if name in defaults})
    stated = stated.replace({"status": {"active": None}, "min_stock": {0: None}})
    new = new[~stated.notna().any(axis=1).groupby(new["sku"]).transform("any")]
    rule = Rule(
        "first_quantity",
        "warning",
        "sku",
        None,
        lambda row: f"{row['sku']} is new: it has no sales, so it needs a first quantity.",
        "Order it with `lotwise order`, or give it a row in `forecasts`, a `group` or `min_stock`.",
    )
    checker.tell("items", rule, new.drop_duplicates("sku"))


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
    seen: set[str] = set()
    for (table, _), ids in uses.items():
        for name in sorted(ids - seen):
            groups.setdefault(_bare(name), {})[name] = table
        seen |= ids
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
    stock = frames["stock"]
    sold = _ids(*(frames[name]["sku"] for name in _DEMAND), frames["components"]["component"])
    held = _ids(stock["sku"])
    if min(len(sold), len(held)) >= _ENOUGH_ITEMS and not sold & held:
        problem = (
            f"No item in stock was ever sold: ids such as {min(held)!r} against {min(sold)!r}."
        )
        remedy = "Use the same ids in `stock` and `sales`."
        yield Fault(
            "unknown_reference", "fatal", problem, remedy, file=stock["file"].iloc[0], column="sku"
        )
    selling = _ids(*(frames[name]["location"] for name in _DEMAND))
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
