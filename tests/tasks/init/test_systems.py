"""Each known system's other exports, in generated rows under the system's own headers."""

import pytest

from lotwise.tasks.ingest.recipe import spellings
from lotwise.tasks.ingest.systems import SYSTEMS, recognise
from lotwise.tasks.workspace.faults import Refused
from tests.tasks.init.unaided import start

SHOPIFY = (
    "Name,Financial Status,Created at,Lineitem quantity,Lineitem name,Lineitem sku,Cancelled at\n"
)
SALES = {
    "shopify, sorted again, with an item that got its SKU later": (
        SHOPIFY + "#2,,2026-01-14,5,Cap,CAP,\n#1,paid,2026-01-13,1,Mug,,\n"
        "#2,paid,2026-01-14,7,Mug,MUG,2026-01-15\n#3,refunded,2026-01-16,2,Mug,MUG,\n"
        "#4,voided,2026-01-16,9,Mug,MUG,\n#5,paid,2026-01-16,4,Pen,4.00638E+12,\n",
        {"MUG": 3, "Pen": 4},
    ),
    "square, with refunds of either sign": (
        "Date,Item,Qty,Price Point Name,SKU,Event Type\n2026-01-13,Tea,9.0,Large,T1,Payment\n"
        "2026-01-14,Tea,-1.0,Large,T1,Refund\n2026-01-14,Tea,2.0,Large,T1,Refund\n",
        {"T1": 6},
    ),
    "shopify, or a shop like it, with two tills and online orders": (
        "Order ID,Created at,Lineitem quantity,Lineitem name,Cancelled at,Location\n"
        "1,2026-01-13,1,Mug,,\n1,,2,Cap,,\n2,2026-01-13,3,Mug,,North\n3,2026-01-13,4,Mug,,South\n"
        "4,2026-01-13,9,Mug,2026-01-14,\n",
        {"Mug": 8, "Cap": 2},
    ),
    "etsy, whose variations hold the buyer's text": (
        "Sale Date,Item Name,Quantity,Listing ID,Variations,SKU\n"
        '01/02/26,Print,1,7,"Size:A4,Personalisation:Zyxw",\n01/03/26,Print,2,7,Size:A4,\n'
        "01/03/26,Print,4,7,Size:A3,\n01/03/26,Card,5,8,Personalization:Zyxw,\n",
        {"Print Size:A4": 3, "Print Size:A3": 4, "Card": 5},
    ),
    "ebay, with a row for an order's totals": (
        "Sales Record Number,Item Title,Custom Label,Quantity,Sale Date,Variation Details\n"
        "1,,,3,Jan-13-26,\n1,Mug,M1,1,,\n1,Cap,,2,,[Size:L]\n\n1 record(s) downloaded\n",
        {"M1": 1, "Cap [Size:L]": 2},
    ),
    "zettle": (
        "Date,Receipt number,Name,Variant,Quantity\n"
        "2026-01-13,1,Tea,Pot,2\n2026-01-13,1,Tea,Cup,1\n",
        {"Tea Pot": 2, "Tea Cup": 1},
    ),
    "woocommerce, with a cell for each line": (
        "order_date,status,order_total,line_item_1,line_item_2\n"
        "2026-01-13,completed,9,name:Mug|sku:M1|quantity:2|total:4,name:Cap|sku:|quantity:3\n"
        "2026-01-14,failed,9,name:Mug|sku:M1|quantity:7|total:4,\n",
        {"M1": 2, "Cap": 3},
    ),
    "amazon, with marks that are no quotes": (
        "amazon-order-id\tpurchase-date\tproduct-name\tsku\tquantity\n"
        '1\t2026-01-13\t"Big pipe\tA\t1\n2\t2026-01-13\tPipe\tB\t2\n3\t2026-01-13\tPipe 5"\tC\t3\n',
        {"A": 1, "B": 2, "C": 3},
    ),
    "toast, whose dates are American": (
        "Order Date,Menu Item,Qty,Void?\n1/2/26 5:17 PM,Soup,2.0,false\n"
        "1/3/26 5:17 PM,Soup,1,true\n",
        {"Soup": 2},
    ),
    "sap in German, as a printed list": (
        "13.01.2026      Materialbelegliste      1\n-----------------------------------------\n"
        "|Material|Werk|BwA|Pos|Buch.dat. |Menge in ErfassME|EME|\n|---------------------------|\n"
        "|4711    |1000|601|  1|13.01.2026|       1.200,000-|ST |\n"
        "|4711    |1000|602|  1|14.01.2026|         200,000 |ST |\n"
        "|4711    |1000|653|  1|14.01.2026|          50,000 |ST |\n"
        "|Material|Werk|BwA|Pos|Buch.dat. |Menge in ErfassME|EME|\n"
        "|4711    |1000|101|  1|15.01.2026|       9.000,000 |ST |\n"
        "|4711    |1000|311|  1|15.01.2026|          70,000-|ST |\n"
        "|*       |    |   |   |          |       7.980,000 |ST |\n",
        {"4711 at 1000": 950},
    ),
    "sap in English, without signs": (
        "Material,Item,Plant,Movement Type,Posting Date,Quantity\nM1,1,P,201,2026-01-13,8\n"
        "M1,2,P,202,2026-01-14,3\nM1,1,P,551,2026-01-14,1\n",
        {"M1 at P": 5},
    ),
    "quickbooks desktop, with sub-items of one name": (
        ",,,Type,Date,Num,Name,Qty,Sales Price\nInventory\n,Hats\n,,Red (Hat (wool))\n"
        ",,,Invoice,01/13/2026,1,C,4,2\n,,,Credit Memo,01/14/2026,2,C,-1,2\n"
        ",,Total Red (Hat (wool)),,,,,3\n,Total Hats,,,,,,3\n,Shirts\n,,Red\n"
        ",,,Sales Receipt,01/14/2026,3,C,5,2\n,,Total Red,,,,,5\n,Total Shirts,,,,,,5\n"
        ",Total Care\n,,,Invoice,01/14/2026,3,C,6,2\n,Total Total Care,,,,,,6\n"
        "Total Inventory,,,,,,,14\nService\n,Repair\n,,,Invoice,01/14/2026,4,C,9,2\n"
        ",Total Repair,,,,,,9\nTotal Service,,,,,,,9\nTOTAL,,,,,,,23\n",
        {"Hats:Red": 3, "Shirts:Red": 5, "Total Care": 6},
    ),
    "quickbooks, of a few days and saved with its rows numbered": (
        ",Type,Date,Num,Qty,Sales Price\n0,Soap,,,,\n1,Invoice,01/05/2026,1,1,2\n"
        "2,Invoice,01/06/2026,2,1,2\n3,Invoice,01/07/2026,3,1,2\n4,Total Soap,,,3,\n",
        {"Soap": 3},
    ),
    "quickbooks online, by customer": (
        "Sales by Customer Detail\n\n,Date,Transaction Type,Num,Product/Service,Qty,Sales Price\n"
        "Customer A\n,01/13/2026,Invoice,1,Beans (1 kg),2,9\n,01/13/2026,Invoice,1,Shipping,1,5\n"
        ",01/14/2026,Payment,2,,,\nTotal for Customer A,,,,,3,\n",
        {"Beans (1 kg)": 2},
    ),
    "odoo orders, whose fields stand on the first line": (
        "Order Reference,Order Date,Status,Order Lines/Product,Order Lines/Quantity\n"
        "S1,2026-01-13 09:00:00,Sales Order,[A-1] Desk,2\n,,,Lamp,3\n,,,,0\n"
        "S2,2026-01-14 09:00:00,Quotation,[A-1] Desk,7\n,,,Lamp,7\n",
        {"A-1": 2, "Lamp": 3},
    ),
    "odoo moves": (
        "Date,Reference,Product,From,To,Done\n"
        "2026-01-13,OUT/1,[A] Desk,WH/Stock,Partners/Customers,5\n"
        "2026-01-14,IN/1,[A] Desk,Partners/Vendors,WH/Stock,50\n"
        "2026-01-15,IN/2,[A] Desk,Partners/Customers,WH/Stock,1\n",
        {"A": 4},
    ),
    "erpnext invoices": (
        "ID,Date,Status,Item (Items),Quantity (Items),Qty as per Stock UOM (Items)\n"
        "I-1,2026-01-13,Paid,A,1,12\n,,,B,2,2\nI-2,2026-01-14,Cancelled,A,1,12\n,,,B,5,5\n",
        {"A": 12, "B": 2},
    ),
    "erpnext stock ledger": (
        "Date,Item,In Qty,Out Qty,Balance Qty,Warehouse,Voucher Type\n"
        "2026-01-12,A,50,0,50,W,Purchase Receipt\n2026-01-13,A,0,-8,42,W,Delivery Note\n"
        "2026-01-14,A,1,0,43,W,Delivery Note\n2026-01-15,A,0,-9,34,W,Stock Entry\n",
        {"A at W": 7},
    ),
    "woocommerce lines": (
        "Order Number,Order Status,Order Date,SKU,Item #,Item Name,Quantity,Quantity (- Refund)\n"
        "1,Refunded,2026-01-13 10:00,,1,Mug,2,0\n2,Failed,2026-01-13 11:00,,1,Mug,5,5\n",
        {"Mug": 2},
    ),
    "woocommerce with numbered lines": (
        "order_date,status,Product Item 1 Name,Product Item 1 SKU,Product Item 1 Quantity,"
        "Product Item 2 Name,Product Item 2 SKU,Product Item 2 Quantity\n"
        "2026-01-13,completed,Mug,M,1,Cap,,2\n2026-01-14,processing,Cap,,4,,,\n"
        "2026-01-14,cancelled,Mug,M,8,Cap,,8\n",
        {"M": 1, "Cap": 6},
    ),
    "woocommerce analytics": (
        "Date,Order #,Status,Product(s),Items sold\n"
        '2026-01-13,1,completed,"2× Mug, blue, 1× Cap, 1× Card fee",4\n'
        "2026-01-14,2,failed,9× Cap,9\n",
        {"Mug, blue": 2, "Cap": 1},
    ),
    "amazon orders": (
        "amazon-order-id\tpurchase-date\torder-status\tproduct-name\tsku\tquantity\n"
        '1\t2026-01-13T10:00:00+00:00\tShipped\t12" pan\tP\t2\n'
        "2\t2026-01-13T11:00:00+00:00\tCancelled\tPan\tP\t1\n",
        {"P": 2},
    ),
    "amazon transactions": (
        '"All amounts in USD, unless specified"\n'
        '"date/time","settlement id","type","sku","quantity"\n'
        '"Jan 13, 2026 3:48:00 AM PST",1,Order,P,5\n"Jan 14, 2026 3:48:00 AM PST",1,Refund,P,1\n'
        '"Jan 14, 2026 3:48:00 AM PST",1,Adjustment,P,3\n'
        '"Jan 15, 2026 3:48:00 AM PST",1,Transfer,,\n',
        {"P": 4},
    ),
}
STOCK = {
    "shopify, a column for each location": (
        "Handle,Title,Option1 Name,Option1 Value,Option2 Value,SKU,HS Code,COO,Shop,Depot\n"
        "s,Shirt,Size,S,Red,,,,3,not stocked\nm,Mug,Title,Default Title,,,,,1,2\n",
        {"Shirt - S / Red at Shop": 3, "Mug at Shop": 1, "Mug at Depot": 2},
    ),
    "square library": (
        "Token,Item Name,Variation Name,SKU,Price,Current Quantity Cafe,New Quantity Cafe\n"
        "t,Rice,Half,,2.00,4,\nu,Soup,Regular,,3.00,,\n",
        {"Rice Half at Cafe": 4},
    ),
    "sap in Spanish, with a total": (
        "Material;Centro;Almacén;Libre utilización;Bloqueado;Valor libre util.\n"
        "1;P;A;1.200;5;1.234,50\n1;P;B;30;0;1,50\n*;;;1.230;5;1.236,00\n",
        {"1 at P": 1230},
    ),
    "amazon": (
        "sku,mfn-fulfillable-quantity,afn-fulfillable-quantity\nA,,4\nB,2,1\n",
        {"A": 4, "B": 3},
    ),
    "woocommerce": (
        "ID,SKU,Name,Published,In stock?,Stock\n1,,Mug,1,1,4\n2,V,Shirt,1,1,\n",
        {"Mug": 4},
    ),
    "erpnext": ("Item,Warehouse,Balance Qty,Opening Qty\nA,W,4,9\nTotal,,4,9\n", {"A at W": 4}),
}


@pytest.mark.parametrize(
    ("table", "case"), [*(("sales", c) for c in SALES), *(("stock", c) for c in STOCK)]
)
def test_a_known_export(tmp_path, table, case):
    export, right = {"sales": SALES, "stock": STOCK}[table][case]
    started = start(tmp_path, **{table: export})
    assert started.job.settings.inputs.of(table).system == case.split()[0].strip(",")
    assert started.complaints == []
    assert started.totals(table) == right
    assert started.rows_add_up()


def test_no_recipe_is_hidden_by_another_systems():
    for system, recipes in SYSTEMS.items():
        for recipe in recipes:
            assert recognise(recipe.table, [[spellings(s)[0] for s in recipe.signs]]) == system


def test_headings_that_are_customers_are_not_items(tmp_path):
    report = ",Type,Date,Num,Name,Qty,Sales Price\nZyxw\n,Invoice,01/13/2026,1,Zyxw,4,2\n"
    with pytest.raises(Refused, match="not items") as refused:
        start(tmp_path, sales=report)
    assert "Zyxw" not in str(refused.value)


def test_an_export_without_items_names_the_one_that_has_them(tmp_path):
    report = 'Date,Total Collected,Card Entry Methods,Description\n2026-01-13,$9,Tap,"Tea, Mug"\n'
    with pytest.raises(Refused, match="Export Item Sales"):
        start(tmp_path, "quantity=(1)", sales=report)


def test_a_list_that_sap_calls_a_spreadsheet(tmp_path):
    text = "\tMaterial\tMvT\tPstng Date\tQuantity\n\tM1\t261\t13.01.2026\t4-\n"
    (tmp_path / "MB51.XLS").write_text(text, "utf-16")
    assert start(tmp_path, sales=tmp_path / "MB51.XLS").totals() == {"M1": 4}


def test_online_orders_and_stock_at_several_locations_are_one_site(tmp_path):
    stock = STOCK["shopify, a column for each location"][0]
    started = start(tmp_path, sales=SHOPIFY + "#1,paid,2026-01-13,1,Mug,,\n", stock=stock)
    assert "all count as one" in started.told
    assert started.totals("stock") == {"Shirt - S / Red": 3, "Mug": 3}
