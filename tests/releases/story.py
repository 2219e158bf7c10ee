"""Three weeks of a small generated firm, played through the command line alone.

Any release can play it, so it yields both that release's stored workspace and its answers' keys.
Each item sells a certain 70 a week and takes 14 days to arrive, so each week's right order is 70.

    A, from S as CSV       always released
    B, from T as EDIFACT   released; week 2's is cancelled
    C, from U as X12       released, but its upload fails: the password's variable is not set
    D, from V as UBL       too dear to leave unasked. Week 1's is replaced, week 2's approved with
                           an edit, and week 3's is still held
"""

from unittest import mock

from stdnum import ean

from tests.workspaces import PARTIES, build, row, week

WEEKLY = 70
SUPPLIERS = {"A": ("S", "csv"), "B": ("T", "edifact"), "C": ("U", "x12"), "D": ("V", "ubl")}
SETTINGS = f"""{PARTIES}
orders.hold_above = 5000

[suppliers.U.sftp]
host = "127.0.0.1"
host_key = "ssh-ed25519 AAAAC3NzaC1lZDI1NTE5AAAAIAABAgMEBQYHCAkKCwwNDg8QERITFBUWFxgZGhscHR4f"
user = "buyer"
password_env = "LOTWISE_TEST_UNSET_PASSWORD"
"""


def on_monday(shop, number, **stock):
    """Set the date, and the morning's count: a week's demand unless `stock` says otherwise."""
    shop.configure(f"run.as_of = {week(number)}\n{SETTINGS}")
    return shop.write(stock=[row(sku=sku, quantity=stock.get(sku, WEEKLY)) for sku in SUPPLIERS])


def order_of(shop, supplier, status):
    """The id of the supplier's latest order in that status."""
    orders = shop.cli("orders", "--all").json["orders"]
    return max(x["order_id"] for x in orders if (x["supplier"], x["status"]) == (supplier, status))


def play(path):
    """The workspace after week 3's run, and the answers of the commands that were used."""
    shop = build(
        path,
        dict.fromkeys(SUPPLIERS, WEEKLY),
        offers=[
            row(sku=sku, supplier=name, unit_price=100 if sku == "D" else 10)
            for sku, (name, _) in SUPPLIERS.items()
        ],
        suppliers=[
            row(supplier=name, name=name, gln=_gln(name), format=format, lead_time_days=14)
            for name, format in SUPPLIERS.values()
        ],
    )
    answers = {}
    with mock.patch("time.sleep"):  # between the attempts to upload
        on_monday(shop, 1, **dict.fromkeys(SUPPLIERS, 2 * WEEKLY)).cli("run")
        on_monday(shop, 2).cli("run")
        held, released = order_of(shop, "V", "held"), order_of(shop, "T", "released")
        answers["approve"] = shop.cli("approve", held, "--quantity", "D=80", "--by", "buyer")
        answers["cancel"] = shop.cli("cancel", released, "--reason", "Not now", "--by", "buyer")
        answers["run"] = on_monday(shop, 3, **dict.fromkeys(SUPPLIERS, 0)).cli("run")
    return shop, answers


def _gln(supplier):
    digits = f"4098765000{ord(supplier)}"
    return digits + ean.calc_check_digit(digits)
