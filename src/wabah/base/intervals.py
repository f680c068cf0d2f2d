"""Confidence intervals. SciPy loads only when one needs it.

Interval of a share: Clopper and Pearson (1934), Biometrika 26, 404.
"""

import math
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from numpy.typing import NDArray


def z_value(level: float = 0.95) -> float:
    """The standard deviations on either side of a normal mean that hold this share."""
    return NormalDist().inv_cdf((1 + level) / 2)


def share_interval(count: int, total: int, level: float = 0.95, unsettled: int = 0) -> tuple[float, float]:
    """The Clopper-Pearson interval, wide enough for either outcome of the ``unsettled`` trials."""
    from scipy.special import betaincinv

    tail, most = (1 - level) / 2, count + unsettled
    low = betaincinv(count, total - count + 1, tail) if count else 0
    high = betaincinv(most + 1, total - most, 1 - tail) if most < total else 1
    return float(low), float(high)


def mean_interval(values: "NDArray[Any]", least: float = -math.inf) -> tuple[float, tuple[float, float]]:
    """The mean of two or more values, and Student's 95% interval, which goes no lower than ``least``."""
    from scipy.special import stdtrit

    count = len(values)
    mean = float(values.sum()) / count
    deviation = math.sqrt(((values - mean) ** 2).sum() / (count - 1))  # on few values, NumPy's std is far slower
    margin = float(stdtrit(count - 1, 0.975)) * deviation / math.sqrt(count)
    return mean, (max(least, mean - margin), mean + margin)
