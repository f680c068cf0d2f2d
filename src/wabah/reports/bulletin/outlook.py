"""The next three months of the few diseases that earn a forecast."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message, sentences, translate
from wabah.decisions.policy.priorities import FEWEST, Priorities, rank_places, until_ended
from wabah.inference.forecasting.analysis import outlook_of
from wabah.inference.forecasting.record import check_scale
from wabah.reports import priorities
from wabah.reports.alerts import AlertReport
from wabah.reports.alerts.words import disease_name
from wabah.reports.blocks import Block, Paragraph
from wabah.reports.maps import map_block
from wabah.surveillance.geography import Location
from wabah.surveillance.klb.rules import RuleSet

SEED = 0  # a bulletin is the same each time it is written
_MOST_DISEASES, _MOST_SERIES = 3, 600
_MAP = (600, 280)  # pixels


@dataclass(frozen=True)
class DiseaseOutlook:
    """``why`` there is no ``ranking``."""

    disease: str
    ranking: Priorities | None
    why: str = ""

    def to_dict(self, lang: str) -> dict[str, Any]:
        ranking = self.ranking and priorities.as_data(self.ranking)
        return {"disease": self.disease, "priorities": ranking, "left_out": translate(self.why, lang) or None}


def outlooks(report: AlertReport, rules: RuleSet) -> list[DiseaseOutlook]:
    """Of the diseases that ``_chosen`` gives; none for a single place."""
    found, made = report._found, list[DiseaseOutlook]()
    for disease in _chosen(report) if len(found.parts) > 1 else ():
        try:
            check_scale(counts := found.diseases[disease])
            counts, listed = (
                replace(counts, contains=found.data.contains),
                bool(found.one_case[found.names.index(disease)]),
            )
            outlook = outlook_of(
                counts if found.looks_back else until_ended(counts), rules, {"looks_back": found.looks_back}, SEED
            )
            made.append(DiseaseOutlook(disease, rank_places(outlook, report._location, one_case=listed)))
        except WabahError as error:
            made.append(DiseaseOutlook(disease, None, error.args[0]))
    return made


def _chosen(report: AlertReport) -> list[str]:
    """Those with a strong alert, and then those whose sum is high; or else the commonest. A disease with fewer cases in
    the last three months than one place would need is left to the alerts."""
    found = report._found
    quarter = max(1, round(found.counts.calendar.per_year / 4))
    grids = {name: each["cases"][found.parts, -quarter:] for name, each in found.diseases.items()}
    recent = {name: -1 if np.isnan(grid[:, -1]).all() else np.nansum(grid) for name, grid in grids.items()}
    strong = [alert.disease for alert in report._ranked.alerts if alert.strength == "strong"]
    high = [each.disease for each in report._totals if each.alarm]
    names = [name for name in dict.fromkeys([*strong, *high]) if recent[name] >= FEWEST]
    most = int(np.clip(_MOST_SERIES // len(found.parts), 1, _MOST_DISEASES))
    return names[:most] or [max(recent, key=lambda name: recent[name])]


def outlook_blocks(made: list[DiseaseOutlook], location: Location, diseases: int) -> list[Block]:
    """A sentence for each, and the map of the first in which a place stands out."""
    rankings = {each.disease: each.ranking for each in made if each.ranking}
    said: list[Block] = [Paragraph(line) for line in _lines(made)]
    if not rankings:
        return said
    for disease, ranking in [each for each in rankings.items() if each[1].named][:1]:
        drawn = map_block(location, priorities.shading(ranking, disease and disease_name(disease)), _MAP)
        said += [drawn, *priorities.table(ranking)]
    note = priorities.note(list(rankings.values()))
    for disease, ranking in rankings.items():
        if ranking.doubts:
            doubts = sentences(*ranking.doubts)
            doubts = Message("where.of_diseases", names=[disease_name(disease)], said=doubts) if disease else doubts
            said.append(Paragraph(doubts, "note"))
    return [*said, replace(note, text=sentences(note.text, Message("where.chosen") if diseases > len(made) else ""))]


def _lines(made: list[DiseaseOutlook]) -> list[str]:
    """Diseases of which the same is to be said share a line."""
    lines: dict[str, list[str]] = {}
    for each in made:
        line = priorities.lead(each.ranking) if each.ranking else Message("where.no_ranking", why=each.why)
        lines.setdefault(line, []).extend([disease_name(each.disease)] * bool(each.disease))
    return [Message("where.of_diseases", names=names, said=line) if names else line for line, names in lines.items()]
