"""The diseases of Indonesia's weekly report."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def weekly_report() -> dict[str, str]:
    """What each letter of the report counts."""
    return tomllib.loads(Path(__file__).with_name("skdr.toml").read_text(encoding="utf-8"))
