"""``wabah.reproduce``: the studies' printed figures beside the computed ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from wabah.base.errors import check_language
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.base.result import Result, json_text
from wabah.engines.ensembles.streams import choose_seed
from wabah.reports.blocks import Block, Page, Section
from wabah.reports.presenter import Presenter
from wabah.reports.studies.tables import how_to_read, study_blocks
from wabah.studies import find_studies
from wabah.studies.claims import Claim
from wabah.studies.study import Part, Study, in_scenario

if TYPE_CHECKING:
    import pandas as pd

DEFAULT_SEED = 1


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Result):
    """The ``claims`` of one study or several, ready to be shown in either language."""

    _feature = "reproduce"
    warnings = ()

    _parts: Mapping[Study, Sequence[Part]]
    seed: int

    def __repr__(self) -> str:
        return f"<Reproduction of {', '.join(study.name for study in self._parts)}: {len(self.claims)} claims>"

    @property
    def claims(self) -> tuple[Claim, ...]:
        return tuple(
            replace(claim, study=study.name, claim=in_scenario(claim.claim, part.scenario))
            for study, parts in self._parts.items()
            for part in parts
            for claim in part.claims
        )

    def to_list(self, lang: str = "en") -> list[dict[str, Any]]:
        """As strict JSON, with the sentences in ``lang``."""
        check_language(lang)
        return [claim.to_dict(lang) for claim in self.claims]

    def html(self, lang: str = "en") -> str:
        """A self-contained page with the tables, and with the studies' figures drawn anew."""
        return ReproductionPresenter(self).html(lang)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each claim."""
        import pandas as pd

        return pd.DataFrame(self.to_list())

    def _fields(self, lang: str) -> dict[str, Any]:
        return {"claims": self.to_list(lang), "seed": self.seed}


def reproduce(study: str | None = None, *, seed: int | None = None) -> Reproduction:
    """Each figure and statement that a study prints, beside the one computed from its model.

    ``study`` is dengue-depok, cholera, dengue-jember, measles or filariasis; by default all five. The default ``seed``
    is always the same.
    """
    found: dict[Study, list[Part]] = {each: [] for each in find_studies(study)}
    seed = choose_seed(DEFAULT_SEED if seed is None else seed)
    work = [(each, part) for each in found for part in each.parts]
    with watcher().task(Message("studies.comparing")) as advance:
        for done, (each, part) in enumerate(work, 1):
            found[each].append(part(seed))
            advance(done / len(work))
    return Reproduction(found, seed)


class ReproductionPresenter(Presenter[Reproduction]):
    def summary(self) -> list[Block]:
        sections = [Section(study.title, study_blocks(study, parts)) for study, parts in self.result._parts.items()]
        return [*sections, how_to_read(self.result.seed)]

    def page(self) -> Page:
        from wabah.reports.studies.figures import figure_section

        seed = self.result.seed
        sections = [
            Section(study.title, [*study_blocks(study, parts), figure_section(study, seed)])
            for study, parts in self.result._parts.items()
        ]
        return Page(Message("studies.kind"), Message("studies.title"), [how_to_read(seed).text], sections)

    def json(self, lang: str) -> list[str]:
        return [json_text(self.result.to_list(lang))]
