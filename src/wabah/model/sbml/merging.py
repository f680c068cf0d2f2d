"""What SBML has no words for, brought back from our annotation without ever overruling the SBML.

The annotation holds the model file that was exported. Exporting and importing that once more gives the ``baseline``:
what the file would say had nobody edited it. Only a part that still equals the baseline takes its original form.
"""

import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from wabah.base.errors import WabahError
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.checks import check_model, check_overrides
from wabah.model.definition import Model
from wabah.model.expression import names_in
from wabah.model.observation_checks import check_priors
from wabah.model.parts import ABOUT, NOTES
from wabah.model.problems import Mistake
from wabah.model.reader import loads
from wabah.model.sbml.exporting import Export
from wabah.model.sbml.importing import formulas, import_model
from wabah.model.sbml.source import SbmlSource

_SECTIONS = ("compartments", "parameters", "derived", "transitions")
_LISTS = ("infected", "named_infections", "named_cases")
_NOTES = (*NOTES, "range", "control")
_Parts = dict[str, tuple[str, Any]]


def read_back(export: Export) -> Model:
    """What an export says without its annotation."""
    return import_model(SbmlSource(export.text, "SBML"), _renames(export))


def restore(source: SbmlSource) -> Model:
    """The model of a file, with all that its annotation can truthfully add."""
    if source.annotation is None:
        return import_model(source, {})
    line, chunks = source.annotation
    try:
        export = Export(loads("\n".join(json.loads("".join(chunks)))))
        baseline = read_back(export)
    except (WabahError, ValueError, TypeError, RecursionError):
        source.complain(line, Mistake(Message("sbml.bad_annotation"), Message("sbml.bad_annotation_mend")))
        source.fail()
    original, current = export.model, import_model(source, _renames(export))
    if current == baseline:
        return export.original
    if export.original.is_compact:  # an edit of single cells has no compact form
        return _with_settings(_by_identifiers(export), current)
    merged = _merged(original, baseline, current, formulas_too=True)
    if check_model(merged):  # an edit does not go with an original form, as when an event now sets a table's factor
        merged = _merged(original, baseline, current, formulas_too=False)
    return _with_settings(original, merged)


def _renames(export: Export) -> dict[str, str]:
    return {} if export.original.is_compact else {key: word for word, key in export.ids.items()}


def _by_identifiers(export: Export) -> Model:
    """The settings of a model written out, with its lists of cells as SBML names them."""
    lists: dict[str, Any] = {key: tuple(map(export.ids.get, getattr(export.model, key))) for key in _LISTS}
    return replace(export.model, **lists)


def _parts(model: Model) -> _Parts:
    return {key: (section, part) for section in _SECTIONS for key, part in getattr(model, section).items()}


def _merged(original: Model, baseline: Model, current: Model, *, formulas_too: bool) -> Model:
    first, before = _parts(original), _parts(baseline)
    # An original formula follows whatever events set, and so holds only while they set the same parameters.
    formulas_too = formulas_too and set(current.set_by_events) == set(baseline.set_by_events)
    sections: dict[str, dict[str, Any]] = {section: {} for section in _SECTIONS}
    for key, (section, part) in _parts(current).items():
        if key in first and key in before and section == before[key][0]:
            home, old = first[key]
            relabelled = {} if part.label == before[key][1].label else {"label": part.label, "label_id": ""}
            if formulas_too and replace(part, label="") == replace(before[key][1], label=""):
                section, part = home, old
            else:
                kept = {note: getattr(old, note) for note in _NOTES if hasattr(old, note) and hasattr(part, note)}
                part = replace(part, **kept)
            part = replace(part, **relabelled)
        sections[section][key] = part
    merged = replace(current, **{section: FrozenMap(parts) for section, parts in sections.items()})  # type: ignore[arg-type]
    added = before.keys() - first.keys()  # the parameters that stand in for the timing of events
    if not formulas_too or current.events != baseline.events:
        return merged
    now = _parts(current)
    used = names_in(*(formula for place, formula in formulas(merged) if place[0] != "events" and place[1] not in added))
    if any(now.get(key) != before[key] or key in used for key in added):
        return merged
    parameters = FrozenMap({key: part for key, part in merged.parameters.items() if key not in added})
    return replace(merged, parameters=parameters, events=original.events)


def _with_statistics(original: Model, model: Model) -> Model:
    """The priors that still make sense, and the observations if all of them do."""

    def with_priors(section: str, stale: Collection[object]) -> FrozenMap[Any]:
        priors = {key: part.prior for key, part in getattr(original, section).items() if key not in stale}
        return FrozenMap({key: replace(part, prior=priors.get(key)) for key, part in getattr(model, section).items()})

    def without(stale: Collection[object]) -> Model:
        return replace(
            model, compartments=with_priors("compartments", stale), parameters=with_priors("parameters", stale)
        )

    model = without({place[1] for place, _ in check_priors(without(()))})
    observed = replace(model, observations=original.observations)
    return model if not original.observations or check_model(observed) else observed


def _with_settings(original: Model, model: Model) -> Model:
    """The settings and scenarios that still make sense. The lists of what is infected go together or not at all."""
    about = {key: getattr(original, key) for key in ABOUT}
    model = replace(model, **about, name_id=original.name_id if model.name == original.name else "")
    if model.time_unit == original.time_unit:
        model = replace(model, until=original.until)
    model = _with_statistics(original, model)
    lists = {key: getattr(original, key) for key in _LISTS}
    if not check_model(listed := replace(model, **lists)):
        model = listed
    scenarios = {key: each for key, each in original.scenarios.items() if not any(check_overrides(model, each.values))}
    return replace(model, scenarios=FrozenMap(scenarios))
