"""The model file: TOML text to a checked Model, or to all of its errors."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from wabah.base.errors import WabahError
from wabah.base.files import Loaded, read_bytes, stem_text
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.model import fields as kinds
from wabah.model.checks import check_equations, check_model, check_sizes
from wabah.model.definition import Model, read_value
from wabah.model.document import Document
from wabah.model.doubts import doubts_of_numbers, file_text
from wabah.model.equations.derivation import AmbiguousPairing, with_equations
from wabah.model.expression import ONE, Expr, T
from wabah.model.fields import Fields
from wabah.model.limits import MAX_BYTES, MAX_CHARACTERS, MAX_ERRORS, MAX_POINTS, MAX_STAGES
from wabah.model.observation_checks import prior_in_time
from wabah.model.observation_reader import read_observations
from wabah.model.parsing import parse_expression, parse_transition, too_long
from wabah.model.parts import ABOUT, LABELS, NOTES, Event, Parameter, Quantity, Scenario, Transition
from wabah.model.priors import read_prior
from wabah.model.problems import Mistake, ModelError, Place, defined_twice, quoted
from wabah.model.selections import NAME, base_name, entry_name
from wabah.model.series import make_table, read_series, too_many_points
from wabah.model.strata.reading import ARRAY_KEYS, read_array, read_by, read_strata
from wabah.model.structure import DAYS_IN

Part = TypeVar("Part", bound=Quantity)

_TEXT = "<model>"
_SETTINGS = ("name", "name_id", *ABOUT, "time_unit", "until", "fractions_of", "infected", "new_infections", "cases")
_SECTIONS = (
    "compartments",
    "parameters",
    "derived",
    "transitions",
    "equations",
    "events",
    "scenarios",
    "strata",
    "observations",
)


def loads(text: str) -> Model:
    """The model that ``text`` describes. It cannot refer to files."""
    if not isinstance(text, str):
        raise WabahError(Message("model.loads_needs_text"))
    content = text[: MAX_BYTES + 1].encode(errors="replace")  # half of a surrogate pair could never be written
    text = read_bytes(Loaded(_TEXT, content), MAX_BYTES).decode()
    return _read(text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), None)


def read_model(path: Path) -> Model:
    """The model in a file. Doubts are told first, because they may be the cause of its errors."""
    text, guessed = file_text(path, MAX_BYTES)
    for doubt in filter(None, (guessed, *doubts_of_numbers(text))):
        watcher().notice(doubt)
    return _read(text, path)


def _read(text: str, path: Path | None) -> Model:
    file = str(path) if path else _TEXT
    document = Document(text)
    if not document.complete:
        raise ModelError(file, document.problems)
    sizes = {key: len(value) for key, value in document.data.items() if isinstance(value, dict | list)}
    oversize = list(check_sizes(sizes))
    if _characters(document.data) > MAX_CHARACTERS:
        oversize.append(((), too_long()))
    if oversize:
        raise ModelError(file, [document.problem(*mistake) for mistake in oversize])
    top = Fields(document.data)
    model, equations = _model(top, path)
    # Without a whole section, every use of its names would be one more error that only hides the cause.
    sections_read = model.compartments and not any(
        len(place) == 1 and isinstance(top.data.get(str(place[0])), dict) for place, _ in top.mistakes
    )
    mistakes = list(top.mistakes)
    if sections_read and equations and model.strata:
        mistakes.append((("equations",), Mistake(Message("strata.equations"), Message("strata.equations_mend"))))
    elif sections_read and equations:
        # The transitions have no names yet.
        unnamed = replace(model, named_infections=None, named_cases=None, observations=FrozenMap())
        mistakes += [*check_model(unnamed, top.unread), *islice(check_equations(model, equations), MAX_ERRORS)]
        if not mistakes and not document.problems:
            model, mistakes = _derived(model, equations)
    elif sections_read:
        mistakes += check_model(model, top.unread)
    if mistakes or document.problems:
        raise ModelError(file, [*document.problems, *(document.problem(*mistake) for mistake in mistakes)])
    entries = (entry for key in ("strata", "compartments", "parameters") for entry in top.data.get(key, {}).values())
    if not any("file" in entry for entry in entries if isinstance(entry, dict)):
        vars(model)["text"] = text  # fills the cached property, comments and all
    return model


def _derived(model: Model, equations: dict[str, Expr]) -> tuple[Model, list[tuple[Place, Mistake]]]:
    try:
        model = with_equations(model, equations)
    except Mistake as mistake:
        return model, [(("equations", mistake.compartment if isinstance(mistake, AmbiguousPairing) else ""), mistake)]
    if not model.transitions:
        return model, [(("equations",), Mistake(Message("equations.all_zero")))]
    return model, check_model(model)


def _characters(value: object, depth: int = 0) -> int:
    """Of all the texts in the sections that may be expressions."""
    if isinstance(value, dict):
        notes = _SETTINGS if depth == 0 else NOTES if depth == 2 else ()
        return sum(_characters(item, depth + 1) for key, item in value.items() if key not in notes)
    if isinstance(value, list):
        return sum(_characters(item, depth + 1) for item in value)
    return len(value) if isinstance(value, str) else 0


def _model(top: Fields, path: Path | None) -> tuple[Model, dict[str, Expr]]:
    """The model as it is written, and the right-hand sides that stand in for its transitions."""
    top.allow((*_SETTINGS, *_SECTIONS))
    compartments, parameters, derived, transitions, equations, scenarios, labels, observations = (
        _section(top, name) for name in _SECTIONS if name != "events"
    )
    if not compartments.data:
        compartments.complain(None, Message("model.no_section", name="compartments"), Message("model.start_from"))
    if transitions.data and equations.data:
        equations.complain(None, Message("equations.both"), Message("equations.both_mend"))
    elif not transitions.data and not equations.data:
        transitions.complain(None, Message("equations.neither"), Message("model.start_from"))
    tables = top.get("events", lambda value: [kinds.as_table(item) for item in kinds.as_list(value)], [])
    settable = {*compartments.data, *parameters.data}
    quantities = _Quantities(FrozenMap(read_strata(labels, path)), path)
    model = Model(
        name=top.get("name", kinds.as_text, "") or (stem_text(path) if path else "model"),
        **top.texts("name_id", *ABOUT),
        time_unit=top.get("time_unit", kinds.one_of(DAYS_IN), None),
        until=top.get("until", kinds.as_positive, None),
        fractions_of=top.get("fractions_of", _size, None),
        infected=top.get("infected", kinds.as_names, ()),
        named_infections=top.get("new_infections", kinds.as_names, None),
        named_cases=top.get("cases", kinds.as_names, None),
        strata=quantities.strata,
        compartments=FrozenMap(quantities.section(compartments, quantities.compartment)),
        parameters=FrozenMap(quantities.section(parameters, quantities.parameter)),
        entries=FrozenMap(quantities.entries),
        derived=FrozenMap({name: quantities.formula(derived.entry(name)) for name in derived.data}),
        transitions=FrozenMap({name: _transition(transitions.entry(name)) for name in transitions.data}),
        events=tuple(_event(Fields(table, ("events", i), top)) for i, table in enumerate(tables)),
        scenarios=FrozenMap({name: _scenario(scenarios.table(name), settable) for name in scenarios.data}),
        observations=FrozenMap(read_observations(observations, quantities.strata)),
    )
    return model, {name: equations.get(name, read_value, ONE) for name in equations.data}


def _size(value: object) -> int:
    if not ((size := kinds.as_number(value)).is_integer() and 1 <= size <= 1e15):
        raise Mistake(Message("fractions.bad_size", value=quoted(value)))
    return int(size)


def _section(top: Fields, name: str) -> Fields:
    """A section, without the settings that TOML put into it because they were written below its heading."""
    section = top.table(name)
    for key, value in list(section.data.items()):
        if name == "observations" and isinstance(value, dict):  # a column may have any name
            continue
        is_list = key in ("infected", "new_infections", "cases") and isinstance(value, list)
        is_size = key == "fractions_of" and name in ("equations", "transitions")  # elsewhere it is an ordinary name
        if is_list or ((is_size or key in ("until", "time_unit")) and "->" not in str(value)):
            section.complain(key, Message("model.misplaced", name=key, section=name), Message("model.misplaced_mend"))
            del section.data[key]
    return section


def _value(entry: Fields) -> Expr:
    if "value" not in entry.data:
        entry.complain(None, Message("model.no_value", name=entry.place[-1]), Message("model.no_value_mend"))
        entry.unread.append(entry.place)
    return entry.get("value", read_value, ONE)


class _Quantities:
    """Reads compartments, parameters and derived values, and gathers the ``entries`` of those with strata."""

    def __init__(self, strata: FrozenMap[tuple[str, ...]], path: Path | None) -> None:
        self.strata, self.path, self.points = strata, path, 0
        self.labels = {label for labels in strata.values() for label in labels}
        self.entries: dict[str, Expr] = {}
        self._inner: dict[str, Expr] = {}  # the formulas and tables in the array just read, by their selections

    def section(self, section: Fields, read: Callable[[Fields], Part]) -> Iterator[tuple[str, Part]]:
        """Entries come last, so that they hold over their whole wherever they stand."""
        named = set[str]()
        for name in sorted(section.data, key=lambda name: "[" in name):
            if self.points > MAX_POINTS:  # no further file is read
                section.unread.append((*section.place, name))
                yield name, read(Fields({"value": 1}))
                continue
            self._inner = {}
            part = read(section.entry(name))
            values = [part.value, *self._inner.values()]
            self.points += sum(len(value.value.times) for value in values if value.op == "table")
            if self.points > MAX_POINTS:
                section.complain(name, *too_many_points().args)
            if "[" not in name or not self.strata:
                self._enter(name, self._inner if re.fullmatch(NAME, name) else {})  # a bad name is told later
                yield name, part
            elif entry := section.get(name, lambda _, name=name: entry_name(self.strata, name), ""):  # type: ignore[misc]
                self._enter(entry, {"": part.value, **self._inner})
                if entry in named:
                    section.complain(name, *defined_twice().args)
                named.add(entry)
                if part.prior:
                    section.complain(name, Message("priors.of_entry", name=base_name(name)))
                for key in sorted(section.entry(name).data.keys() & {"range", "control"}):
                    section.complain(name, Message("strata.key_of_entry", key=key, name=base_name(name)))

    def _enter(self, whole: str, values: dict[str, Expr]) -> None:
        """By their selections within ``whole``. Where entries overlap, the later one holds."""
        for selection, value in values.items():
            joined = f"{whole[:-1]}, {selection[1:]}" if selection and "[" in whole else whole + selection
            self.entries.pop(entry := entry_name(self.strata, joined), None)
            self.entries[entry] = value

    def formula(self, entry: Fields, *further: str) -> Quantity:
        entry.allow(("value", "by", *further, *NOTES))
        return Quantity(value=_value(entry), by=read_by(entry, self.strata), **entry.texts(*NOTES))

    def _lacks_by(self, entry: Fields, is_array: bool = False) -> bool:
        """Whether it has several values without ``by``, such as a bare list or a table of labels; then that is told."""
        by_label = not entry.data.keys() & {"value", "values", "file"} and not self.labels.isdisjoint(entry.data)
        several = is_array or by_label or isinstance(entry.data.get("value"), list)
        if lacking := bool(self.strata) and several and "by" not in entry.data:
            entry.complain(None, Message("strata.needs_by", name=entry.place[-1]), Message("strata.needs_by_mend"))
            entry.unread.append(entry.place)
        return lacking

    def compartment(self, entry: Fields) -> Quantity:
        if self._lacks_by(entry):
            return Quantity(value=ONE)
        prior = entry.get("prior", read_prior, None)
        if not (self.strata and entry.data.keys() & {"values", "file"}):
            return replace(self.formula(entry, "prior"), prior=prior)
        entry.allow(("by", *ARRAY_KEYS[:5], "prior", *NOTES))
        return Quantity(**self._array(entry, tuple(self.strata)), prior=prior)

    def parameter(self, entry: Fields) -> Parameter:
        given = entry.data.keys() & {"times", "values", "file"}
        if self._lacks_by(entry, given == {"values"} or "keys" in entry.data):
            return Parameter(value=ONE)
        is_series = "times" in given and not isinstance(
            next(iter(kinds.as_list(entry.data.get("values"))), 0), list | dict
        )
        if given and (is_series or "by" not in entry.data):
            origin = ("file", "time_column", "column") if "file" in entry.data else ("times", "values")
            entry.allow((*origin, "by", "interpolation", "period", "prior", *NOTES))
            if "prior" in entry.data:
                entry.complain("prior", *prior_in_time(entry.place[-1]).args)
            return Parameter(value=_table(entry, self.path), by=read_by(entry, self.strata), **entry.texts(*NOTES))
        entry.allow((*(ARRAY_KEYS if given else ["value"]), "by", "range", "prior", "control", *NOTES))
        return Parameter(
            **self._array(entry, ())
            if given
            else {"value": _value(entry), "by": read_by(entry, self.strata)} | entry.texts(*NOTES),
            range=entry.get("range", kinds.as_range, None),
            prior=entry.get("prior", read_prior, None),
            control=entry.get("control", kinds.as_flag, False),
        )

    def _array(self, entry: Fields, usual: tuple[str, ...]) -> dict[str, Any]:
        by = read_by(entry, self.strata) if "by" in entry.data else usual
        value, self._inner = (ONE, {}) if by is None else read_array(entry, by, self.strata, self.path)
        return {"value": value, "by": by, **entry.texts(*NOTES)}


def _table(entry: Fields, path: Path | None) -> Expr:
    known = len(entry.mistakes)
    linear = entry.get("interpolation", kinds.one_of(("linear", "step")), "linear") == "linear"
    period = entry.get("period", kinds.as_positive, None)
    times, values = entry.get("times", kinds.as_numbers, []), entry.get("values", kinds.as_numbers, [])
    file, time_column, column = (entry.get(key, kinds.as_text, None) for key in ("file", "time_column", "column"))
    try:
        if file is not None:
            if path is None:
                raise Mistake(Message("model.file_from_text"), Message("model.file_from_text_mend"))
            times, values = read_series(path.parent / file, time_column, column)
        if len(entry.mistakes) == known:
            return Expr("table", (T,), make_table(times, values, linear, period))
    except Mistake as mistake:
        entry.complain(None, mistake.cause, mistake.mend)
    entry.unread.append(entry.place)
    return ONE


def _arrow(value: object) -> Transition:
    left, right, rate = parse_transition(kinds.as_text(value))
    return Transition(left=left, right=right, rate=rate)


def _transition(entry: Fields) -> Transition:
    entry.allow(("value", "stages", *LABELS))
    if "value" not in entry.data:
        _value(entry)
    read = entry.get("value", _arrow, Transition(left=FrozenMap(), right=FrozenMap(), rate=ONE))
    return replace(read, stages=entry.get("stages", kinds.whole_in(1, MAX_STAGES), 1), **entry.texts(*LABELS))


def _event(entry: Fields) -> Event:
    entry.allow(("at", "every", "from", "to", "when", "at_start", "set", "move", *LABELS))
    if sum(key in entry.data for key in ("at", "every", "when")) != 1:
        entry.complain(None, Message("model.event_trigger"))
    for key, needs in (("from", "every"), ("to", "every"), ("at_start", "when")):
        if key in entry.data and needs not in entry.data:
            entry.complain(key, Message("model.needs_key", name=key, needs=needs))
    if not entry.data.get("set") and not entry.data.get("move"):
        entry.complain(None, Message("model.event_effect"), Message("model.event_effect_mend"))
    assignments = entry.table("set")
    return Event(
        at=entry.get("at", lambda value: tuple(map(read_value, kinds.as_list(value))), ()),
        every=entry.get("every", read_value, None),
        start=entry.get("from", read_value, None),
        end=entry.get("to", read_value, None),
        when=entry.get("when", lambda value: parse_expression(kinds.as_text(value)), None),
        at_start=entry.get("at_start", kinds.as_flag, True),
        assignments=FrozenMap({name: assignments.get(name, read_value, ONE) for name in assignments.data}),
        moves=entry.get("move", lambda value: tuple(map(_arrow, kinds.as_list(value))), ()),
        **entry.texts(*LABELS),
    )


def _scenario(entry: Fields, settable: set[str]) -> Scenario:
    labels = [key for key in LABELS if key not in settable]
    values = {name: entry.get(name, read_value, ONE) for name in entry.data if name not in labels}
    return Scenario(values=FrozenMap(values), **entry.texts(*labels))
