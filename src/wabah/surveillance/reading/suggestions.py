"""The options that answer a question. Each is tried before it is suggested."""

from dataclasses import replace
from datetime import date
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.reading.choices import Ambiguous, Choices, NoTable, some
from wabah.surveillance.reading.reader import Reading

_CELLS_TRIED = 6_000_000  # in all trials together; past that, a choice is offered on the evidence of those before it
_MOST_TRIALS, _DEPTH = 120, 3
_MOST_SHOWN = 4
_CELL_FAULTS = ("cases.error_label", "cases.unsaved_label", "cases.unsaved_formulas", "cases.private_column")
_OWN_ERRORS = ("cases.fits_none", "cases.no_such_column")  # these offer a spelling of their own


def with_suggestions(error: WabahError, reading: Reading) -> WabahError:
    """The error with the options that get past it. If every choice ends in one and the same other error, that one."""
    if not isinstance(error, Ambiguous | NoTable) or _key(error) in _OWN_ERRORS:
        return error
    by_layout = Message("cases.or_layout") if reading.layout.tables and not reading.stated else ""
    if _key(error) in _CELL_FAULTS:
        return error
    if not isinstance(error, Ambiguous) or not error.option:
        return type(error)(*error.args, by_layout)
    trials = _Trials(reading)
    ends = {choice: trials.end(reading.choices, error, choice, _DEPTH) for choice in _choices(error)}
    working = [choice for choice, end in ends.items() if end is None]
    if working:
        offered = working if error.choices else []
        return Ambiguous(*error.args, _mend(error.option, offered), option=error.option, choices=offered)
    last = next(iter(ends.values()))
    if (
        last
        and len({_key(end) for end in ends.values() if end}) == 1
        and error.option not in ("decimal", "repeats", "sheet")
    ):
        return Ambiguous(*last.args, by_layout)
    return Ambiguous(*error.args, by_layout)


def _key(error: WabahError) -> str:
    return str(getattr(error.args[0], "key", ""))


def _choices(error: Ambiguous) -> tuple[str, ...]:
    return error.choices or (str(date.today().year - 1),)


class _Trials:
    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.left = max(1, min(_MOST_TRIALS, _CELLS_TRIED // max(reading.books.budget.cells, 1)))
        self.latest: WabahError | None = None

    def end(self, choices: Choices, question: Ambiguous, choice: str, depth: int) -> WabahError | None:
        """The error in which an answer ends, whatever is answered to further questions; None if it can end well."""
        if self.left <= 0 or not depth:
            return self.latest if depth else None
        self.left -= 1
        choices = replace(choices, **{question.option: _value(choices, question.option, choice)})
        try:
            Reading(self.reading.books, choices, self.reading.stated).run()
        except WabahError as error:
            self.latest = error
            if isinstance(error, Ambiguous) and error.option and error.option != question.option:
                self.latest = None
                if any(self.end(choices, error, each, depth - 1) is None for each in _choices(error)):
                    return None
                self.latest = self.latest or error
            return self.latest
        self.latest = None
        return None


def _value(choices: Choices, option: str, choice: str) -> Any:
    if option in ("year", "cumulative"):
        return int(choice) if option == "year" else choice == "yes"
    return (choice,) if isinstance(getattr(choices, option), tuple) else choice


def _mend(option: str, choices: list[str]) -> str:
    flag = "--" + option.replace("_", "-")
    if not choices:
        return Message("cases.give", options=[f"{flag} YEAR"])
    if option == "cumulative":
        return Message("cases.give", options=[{"yes": flag, "no": "--no-cumulative"}[choice] for choice in choices])
    quoted = [choice if choice.replace("-", "").replace("_", "").isalnum() else f'"{choice}"' for choice in choices]
    if option in ("disease", "status"):
        return Message(
            "cases.give_disease" if option == "disease" else "cases.give_status", example=f"{flag} {quoted[0]}"
        )
    return Message("cases.give", options=some([f"{flag} {choice}" for choice in quoted], _MOST_SHOWN))
