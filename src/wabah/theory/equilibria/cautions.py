"""Where R0 < 1 gives false comfort."""

from wabah.base.messages import Message
from wabah.theory.equilibria.results import Equilibria
from wabah.theory.outbreak import Outbreak

LIKELY = 0.5
BELOW_ONE = 1 - 1e-8


def analysis_warnings(
    r0: float | None, outbreak: Outbreak | None, equilibria: Equilibria | None, symbol: str = "R0"
) -> list[str]:
    """Messages for an outbreak that is likely, or an endemic state that is stable, although R0 < 1."""
    if r0 is None or r0 >= BELOW_ONE:
        return []
    warnings: list[str] = []
    # Runs that the budget cut short are no evidence of an outbreak.
    if outbreak is not None and outbreak.probability - outbreak.unsettled / (2 * outbreak.runs) >= LIKELY:
        warnings.append(
            Message("equilibria.still_likely", r=symbol, r0=r0, chance=outbreak.probability, cases=outbreak.cases)
        )
    points = equilibria or ()
    if any(point.kind == "endemic" and point.stability == "stable" for point in points):
        bistable = any(point.kind == "disease-free" for point in points)
        warnings.append(Message("equilibria.bistable" if bistable else "equilibria.sustained", r=symbol, r0=r0))
    return warnings
