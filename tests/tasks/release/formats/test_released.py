from decimal import Decimal

from lotwise.tasks.release.formats.render import FORMATS
from lotwise.tasks.workspace.ledger.listing import show_order
from tests.tasks.release.formats.parsers import READERS
from tests.tasks.release.formats.samples import AWKWARD, GTIN, SUPPLIER
from tests.workspaces import build, row


def test_a_runs_files_agree_with_the_ledger_in_every_format(tmp_path):
    terms = row(lead_time_days=7, delivery_days="Mon", gln=SUPPLIER.gln, name=AWKWARD, country="BE")
    shop = build(
        tmp_path,
        {f"{format}+1": 0.3 for format in [*READERS, "no-gln"]},
        item={"description": AWKWARD, "gtin": GTIN},
        suppliers=[
            *(terms | row(supplier=f"../{format}", format=format) for format in READERS),
            terms | row(supplier="../no-gln", format="eancom", gln=None),
        ],
        offers=[
            row(sku=f"{format}+1", supplier=f"../{format}", unit_price=33.35, pack_size=0.1)
            for format in [*READERS, "no-gln"]
        ],
    )
    outcome = shop.run()
    assert sorted(outcome.files) == shop.outbox()
    by_suffix = {f".{FORMATS[name].suffix}": name for name in READERS}
    assert len(outcome.files) == len(READERS)
    for file in outcome.files:
        order_id, lines = READERS[by_suffix[file.suffix]](file.read_bytes())
        kept = show_order(shop.path, order_id)
        due = kept.order.delivery_date
        assert lines == [
            (line.sku, Decimal(str(line.quantity)), Decimal(str(line.unit_price)), due)
            for line in kept.lines
        ]
        assert lines[0][1] == Decimal("0.3")
    assert outcome.table("exceptions").query("severity == 'error'")["sku"].tolist() == ["no-gln+1"]
