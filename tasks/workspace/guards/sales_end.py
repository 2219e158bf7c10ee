"""Up to which day each site's sales are known. Validation finds it, and the guards allow for it."""

import json
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

_FILE = "sales_end.json"


def save_sales_end(scratch: Path, last_day: int | None, by_site: Mapping[str, int]) -> None:
    """Days are numbered from 1970. `by_site` has the sites that end before `last_day`."""
    scratch.mkdir(parents=True, exist_ok=True)
    (scratch / _FILE).write_text(json.dumps([last_day or 0, by_site]), encoding="utf-8")


def last_known_day(scratch: Path, sites: pd.Index) -> pd.Index:
    last_day, by_site = json.loads((scratch / _FILE).read_text(encoding="utf-8"))
    return sites.map(pd.Series(by_site, dtype=float)).fillna(last_day)
