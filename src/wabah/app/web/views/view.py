"""Where a view is found, and how it is run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    """``function`` is ``module:name``. ``quick`` views have a worker that long work never takes."""

    function: str
    quick: bool = False
    seconds: float = 600  # then it is stopped
