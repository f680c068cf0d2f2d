"""The section ``[observations]`` of a model file."""

from collections.abc import Iterator

from wabah.base.messages import Message
from wabah.model import fields as kinds
from wabah.model.definition import read_value
from wabah.model.expression import ONE
from wabah.model.fields import Fields
from wabah.model.limits import MAX_NAME
from wabah.model.observations import NOISES, Observation
from wabah.model.parts import LABELS
from wabah.model.problems import Mistake, quoted
from wabah.model.selections import Strata, entry_name
from wabah.model.strata.shapes import unknown_stratum


def read_observations(section: Fields, strata: Strata) -> Iterator[tuple[str, Observation]]:
    """Without those that have mistakes."""
    for column in section.data:
        known = len(section.mistakes), len(section.unread)
        if not column.strip() or len(column) > MAX_NAME:
            section.complain(column, Message("observations.bad_column", limit=MAX_NAME))
        elif section.get(column, _as_entry, None) is not None:
            found = _observation(section.table(column), strata)
            if known == (len(section.mistakes), len(section.unread)):
                yield column, found


def _as_entry(value: object) -> object:
    if not isinstance(value, dict):
        raise Mistake(Message("observations.not_a_table", value=quoted(value)), Message("observations.form"))
    return value


def _observation(entry: Fields, strata: Strata) -> Observation:
    def incidence(value: object) -> tuple[str, ...]:
        if not (names := kinds.as_names(value)):
            raise Mistake(Message("observations.one_kind"), Message("observations.form"))
        return kinds.as_names([entry_name(strata, each) for each in names])

    def by(value: object) -> tuple[str, ...]:
        for stratum in (names := kinds.as_names(value)):
            if stratum not in strata:
                raise unknown_stratum(strata, stratum)
        return names

    entry.allow(("incidence", "prevalence", "reporting", "noise", "dispersion", "by", *LABELS))
    if ("incidence" in entry.data) == ("prevalence" in entry.data):
        entry.complain(None, Message("observations.one_kind"), Message("observations.form"))
    return Observation(
        incidence=entry.get("incidence", incidence, ()),
        prevalence=entry.get("prevalence", lambda value: read_value(kinds.as_text(value)), None),
        reporting=entry.get("reporting", read_value, ONE),
        noise=_noise(entry),
        dispersion=entry.get("dispersion", read_value, None),
        by=entry.get("by", by, ()),
        **entry.texts(*LABELS),
    )


def _noise(entry: Fields) -> str:
    is_dispersed = "dispersion" in entry.data
    if "noise" not in entry.data:
        if not is_dispersed:
            entry.complain(None, Message("observations.no_noise"), Message("observations.no_noise_mend"))
        return "negbin"
    noise = entry.get("noise", kinds.one_of(NOISES), "")
    if noise == "negbin" and not is_dispersed:
        entry.complain("noise", Message("observations.no_dispersion"), Message("observations.no_dispersion_mend"))
    elif noise not in ("negbin", "") and is_dispersed:
        entry.complain("dispersion", Message("observations.idle_dispersion", noise=noise))
    return noise
