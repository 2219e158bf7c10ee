"""Tell a reply's format from its first bytes, since a file's name is anyone's guess."""

import codecs

from lotwise.tasks.release.replies import edifact, table, ubl, x12
from lotwise.tasks.release.replies.message import Message, Unusable
from lotwise.tasks.workspace.settings.parties import SupplierSettings

# Some 100,000 lines of EDI, or 20,000 of UBL.
LARGEST_FILE = 20_000_000
TOO_LARGE = f"It is too large: a reply may have {LARGEST_FILE // 10**6} MB."


def read_messages(content: bytes, own: SupplierSettings) -> list[Message]:
    """All that a file holds, or `Unusable` if any part of it is malformed."""
    if len(content) > LARGEST_FILE:
        raise Unusable(TOO_LARGE)
    start = content.removeprefix(codecs.BOM_UTF8).lstrip()
    if not start:
        raise Unusable("It is empty.")
    if start.startswith(b"ISA") and not start[3:4].isalnum():
        return list(x12.read(start))
    if start.startswith((b"UNA", b"UNB")) and not start[3:4].isalnum():
        return list(edifact.read(start))
    if start[:6].replace(b"\x00", b"").lstrip(b"\xff\xfe").startswith(b"<"):
        return list(ubl.read(start))
    return list(table.read(content, own))
