"""Which disease a table is of, and how many people live where it was counted. Neither is ever guessed."""

import numbers
from dataclasses import dataclass

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.messages import Message
from wabah.surveillance.klb.assessment import Assessment
from wabah.surveillance.reading.vocabulary import diseases_in

# By the first word of a group of DISEASES.
MODELS = {"dengue": "dengue", "kolera": "cholera-control", "campak": "measles-control"}
_NAMES = {"dengue": "policy.dengue", "kolera": "policy.cholera", "campak": "policy.measles"}
_MOST_PEOPLE = 10**10


@dataclass(frozen=True)
class Subject:
    """``disease`` is a group of DISEASES, a user's own words for one, or empty. ``counted_by`` says where the
    ``population`` is from."""

    disease: str
    population: float | None
    counted_by: str

    @property
    def name(self) -> str:
        return disease_name(self.disease)


def disease_name(disease: str) -> str:
    return Message(_NAMES[disease]) if disease in _NAMES else disease


def subject_of(found: Assessment, population: float | None) -> Subject:
    given = found.data.disease  # a tidy table may name it in any words
    disease = groups.pop() if len(groups := diseases_in(given)) == 1 else given
    if population is not None:
        most = np.nanmax(found.own["cases"][found.whole], initial=1)
        if isinstance(population, bool) or not isinstance(population, numbers.Real):
            raise WabahError(Message("policy.bad_population", value=str(population), least=most))
        if not most <= population <= _MOST_PEOPLE:
            raise WabahError(Message("policy.bad_population", value=population, least=most))
        return Subject(disease, round(population), Message("policy.people_given"))
    for counts in found.scales.values():
        people = counts["population"][found.whole]
        if len(known := people[people > 0]):
            return Subject(disease, float(known[-1]), Message("policy.people_read"))
    return Subject(disease, None, "")
