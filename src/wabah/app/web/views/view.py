"""Where a view is found, and how it is run."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    """``function`` is ``module:name``. ``quick`` views have a worker that long work never takes.

    ``light`` views have another, which loads no engine and so is ready at once.
    """

    function: str
    quick: bool = False
    light: bool = False
    seconds: float = 600  # then it is stopped

    @property
    def kind(self) -> str:
        return "light" if self.light else "quick" if self.quick else "long"
