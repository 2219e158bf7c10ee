"""The suppliers, and each one's page: its orders, what it is paid, and how it delivers."""

from datetime import date

from starlette.responses import Response

from lotwise.flows.desk.pages.work import short_list
from lotwise.flows.desk.visit import PAGE_SIZE, Visit
from lotwise.tasks.report.reading import records
from lotwise.tasks.workspace.faults import refusal
from lotwise.tasks.workspace.inputs import load_table
from lotwise.tasks.workspace.ledger.listing import latest_orders
from lotwise.tasks.workspace.ledger.lookups import last_order_dates, spend_by_month
from lotwise.tasks.workspace.ledger.performance import supplier_records


def listing(visit: Visit) -> Response:
    names, items = visit.run.supplier_names, visit.run.items
    ids = sorted(names, key=lambda one: (names[one].casefold(), one))
    return visit.page(
        "supplier_list.html",
        ids=ids[visit.skip : visit.skip + PAGE_SIZE],
        total=len(ids),
        items=items.groupby("supplier")["sku"].nunique().to_dict(),
        last_order=last_order_dates(visit.workspace),
    )


def supplier(visit: Visit) -> Response:
    run, wanted = visit.run, visit.query.get("id", "")
    if wanted not in run.supplier_names:
        raise refusal("unknown_supplier", f"The latest run knows no supplier {wanted!r}.")
    table, short = load_table(run.folder, "suppliers"), short_list(visit)
    stated = next(iter(records(table[table["supplier"] == wanted])), {})
    months = spend_by_month(visit.workspace, wanted, _eleven_months_before(visit.today))
    return visit.page(
        "supplier.html",
        id=wanted,
        terms=dict(run.job.settings.defaults) | {k: v for k, v in stated.items() if v is not None},
        items=run.items.loc[run.items["supplier"] == wanted, "sku"].nunique(),
        months=[row | {"month": date.fromisoformat(f"{row['month']}-01")} for row in months],
        entries=[one for one in short.first + short.later if one.supplier == wanted][:PAGE_SIZE],
        orders=latest_orders(visit.workspace, PAGE_SIZE + 1, visit.skip, wanted),
        record=next((one for one in supplier_records(run.folder) if one.supplier == wanted), None),
    )


def _eleven_months_before(today: date) -> date:
    year, month = divmod(12 * today.year + today.month - 12, 12)
    return date(year, month + 1, 1)
