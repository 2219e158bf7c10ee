"""File and folder names made from users' ids, which can never steer a path."""

import hashlib
import re
import unicodedata

from anyascii import anyascii

_PLAIN = re.compile(r"[^\W_]+(?:(?:[ _&-]+|\. ?)[^\W_]+)*")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)
_MAX_BYTES = 80


def safe_name(text: str) -> str:
    """A plain id as it is. Any other becomes its letters, `~` and a hash, so no two share one."""
    if (
        len(text.encode()) <= _MAX_BYTES
        and _PLAIN.fullmatch(text)
        and unicodedata.is_normalized("NFC", text)
        and not _WINDOWS_DEVICE.fullmatch(text)
    ):
        return text
    letters = "-".join(re.findall(r"[A-Za-z0-9]+", anyascii(text)))[:40] or "unnamed"
    return f"{letters}~{hashlib.sha256(text.encode()).hexdigest()[:12]}"
