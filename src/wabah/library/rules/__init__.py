"""The bundled sets of outbreak criteria."""

from pathlib import Path

LAW_IN_FORCE = "pp-28-2024"
DEFAULT_RULES = "permenkes-1501-2010"


def rule_sets() -> dict[str, Path]:
    """The file of each bundled rule set, by its name; the law in force first."""
    return {name: Path(__file__).with_name(f"{name}.toml") for name in (LAW_IN_FORCE, DEFAULT_RULES)}
