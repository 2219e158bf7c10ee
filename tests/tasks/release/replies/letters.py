"""Replies written out by hand, and the means to post them. Every name here is made up."""

from lotwise.tasks.release.replies.receive import receive
from lotwise.tasks.workspace.store.staging import lock
from tests.workspaces import TODAY


def x12(kind, body, control=1, day="260105", sender="THEM"):
    segments = [f"ST*{kind}*0001", *body.split("~")]
    return (
        f"ISA*00*{'':10}*00*{'':10}*ZZ*{sender:15}*ZZ*{'US':15}*{day}*0900*U*00401*{control:09}*0*P*>~"
        f"GS*PR*{sender}*US*20{day}*0900*{control}*X*004010~{'~'.join(segments)}~"
        f"SE*{len(segments) + 1}*0001~GE*1*{control}~IEA*1*{control:09}~"
    ).encode()


def edifact(kind, body, control=1):
    count = body.count("'") - body.count("?'") + 3
    return (
        f"UNA:+.? 'UNB+UNOC:3+THEM:ZZ+US:ZZ+260105:0900+{control}'UNH+1+{kind}:D:96A:UN'{body}'"
        f"UNT+{count}+1'UNZ+1+{control}'"
    ).encode("latin-1")


def ubl(order_id, code, *line_items):
    schema = "urn:oasis:names:specification:ubl:schema:xsd"
    lines = "".join(f"<a:OrderLine><a:LineItem>{x}</a:LineItem></a:OrderLine>" for x in line_items)
    return (
        f'<?xml version="1.0"?><OrderResponse xmlns="{schema}:OrderResponse-2" '
        f'xmlns:a="{schema}:CommonAggregateComponents-2" '
        f'xmlns:b="{schema}:CommonBasicComponents-2">'
        f"<b:ID>R1</b:ID><b:IssueDate>2026-01-05</b:IssueDate>"
        f"<b:OrderResponseCode>{code}</b:OrderResponseCode>"
        f"<a:OrderReference><b:ID>{order_id}</b:ID></a:OrderReference>{lines}</OrderResponse>"
    ).encode()


def confirming(order_id, quantity, issued="20260105", sku="A", due="20260112", **envelope):
    body = f"BAK*00*AC*{order_id}******{issued}~PO1*1*10*EA*10**BP*{sku}"
    return x12("855", f"{body}~ACK*IQ*{quantity}*EA*067*{due}", **envelope)


def drop(workspace, content, supplier="S", name="reply"):
    file = workspace / "inbox" / supplier / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return file


def received(desk, *contents, supplier="S", today=TODAY):
    for number, content in enumerate(contents):
        drop(desk.path, content, supplier, f"reply-{number}")
    with lock(desk.path):
        return receive(desk.path, desk.settings, today)
