"""Cholera with a water reservoir (Maisura, Sumarno and Sianturi)."""

from dataclasses import dataclass

from wabah.base.messages import Message
from wabah.decisions.thresholds.finding import threshold
from wabah.library import load
from wabah.model.definition import Model
from wabah.studies.claims import Printed, number, statement
from wabah.studies.measures import extinction_of, known, ode_peak, outbreak_of, r0_of
from wabah.studies.study import Figure, Part, Study, StudyPlot

CASES, RUNS = 50, 4000  # what makes an outbreak, and how many runs measure its chance
_R0 = {1: "5.942", 2: "1.104", 3: "0.869"}
_SHORTENED = {3: {"v": 0.133}}  # the value behind the printed R0
_CONTROLS = {"v": "studies_cholera.vaccination", "a": "studies_cholera.treatment", "w": "studies_cholera.sanitation"}
# By the carrying capacity, then by the case.
_EXTINCTION: dict[int | None, tuple[Printed, ...]] = {
    None: ("0.0000840", "0.0060747", 1),
    11000: ("0.0000836", "0.0060655", 1),
    9000: ("0.0000845", "0.0060859", 1),
}


@dataclass(frozen=True)
class CholeraCase:
    """One of the three cases, in a constant population or under a carrying capacity."""

    case: int
    capacity: int | None = None

    @property
    def model(self) -> Model:
        name = "cholera" if self.capacity is None else "cholera-logistic"
        return load(name).scenario(f"case-{self.case}" + ("-crowded" if self.capacity == 9000 else ""))

    def label(self, quantity: str) -> str:
        if self.capacity is None:
            return Message("studies_cholera.case", quantity=quantity, case=self.case)
        return Message("studies_cholera.logistic_case", quantity=quantity, case=self.case, capacity=self.capacity)


_SETTINGS = [CholeraCase(case, capacity) for capacity in _EXTINCTION for case in _R0]


def _paper_r0(model: Model) -> float:
    """Its equation 2, which it uses for both models."""
    p = model.parameter_values
    decay = p["w"] + p["delta"]
    spread = p["N"] * p["mu"] * (p["k"] * p["beta_h"] * decay + p["beta_e"] * p["xi"])
    return spread / (p["k"] * decay * (p["v"] + p["mu"]) * (p["a"] + p["gamma"] + p["mu"]))


def _paper_extinction(model: Model) -> float:
    p = model.parameter_values
    growth = p["r"] * (1 - p["N"] / p["K"]) if "K" in p else 0
    contact = (p["beta_e"] / p["k"] + p["beta_h"]) * p["N"] * p["mu"] / (p["mu"] + p["v"])
    removal, decay = p["a"] + p["gamma"] + p["mu"] - growth, p["w"] + p["delta"]
    case = decay / contact + removal / (removal + p["xi"])
    bacterium = decay * (removal + p["xi"]) / (contact * p["xi"])
    return float(case ** model.initial_state["I"] * bacterium ** model.initial_state["B"])


def _reproduction(seed: int) -> Part:
    claims, numbers = [], {}
    for setting in _SETTINGS:
        model = setting.model
        numbers[setting] = r0_of(model)
        why = Message("studies_cholera.shortened" if setting.capacity is None else "studies_cholera.at_start")
        formula = _paper_r0(model.with_values(_SHORTENED.get(setting.case)))
        claims.append(number(setting.label("R0"), _R0[setting.case], numbers[setting], why, formula))
    in_years = r0_of(load("cholera").with_values(mu="1 / (43.5 * 365)"))
    return Part(Message("studies.reproduction"), claims, note=Message("studies_cholera.lifetime", r0=in_years))


def _extinction(seed: int) -> Part:
    found = {setting: extinction_of(setting.model) for setting in _SETTINGS}
    claims = [
        number(
            setting.label(Message("studies.extinction_short")),
            _EXTINCTION[setting.capacity][setting.case - 1],
            extinction.probability,
            Message("studies_cholera.generating_function"),
            _paper_extinction(setting.model),
        )
        for setting, extinction in found.items()
    ]
    second = [found[CholeraCase(2, capacity)].probability for capacity in _EXTINCTION]
    claims += [
        statement(
            Message("studies_cholera.alike"),
            printed=True,
            computed=max(second) - min(second) < 0.01,
            evidence=Message("studies_cholera.alike_evidence", constant=second[0], roomy=second[1], crowded=second[2]),
        ),
        statement(Message("studies_cholera.can_end"), printed=True, computed=found[CholeraCase(1)].probability > 0),
    ]
    findings = [
        (CholeraCase(case).label(Message("studies.extinction_from", name=name)), chance)
        for case in (1, 2)
        for name, chance in found[CholeraCase(case)].by_type.items()
    ]
    return Part(Message("studies.extinction"), claims, findings)


def _outbreaks(seed: int) -> Part:
    settings = [CholeraCase(case) for case in _R0]
    chances = [outbreak_of(setting.model, cases=CASES, runs=RUNS, seed=seed).probability for setting in settings]
    peaks = [ode_peak(setting.model, "I", 40) for setting in settings]
    why = Message("studies_cholera.not_safe", chance=chances[-1], cases=CASES)
    claims = [
        number(settings[-1].label(Message("studies_cholera.outbreak")), 0, chances[-1], why),
        statement(Message("studies_cholera.fewest"), printed=True, computed=min(peaks) == peaks[-1]),
    ]
    findings = []
    for setting, chance, (height, day) in zip(settings, chances, peaks, strict=True):
        findings += [
            (setting.label(Message("studies_cholera.chance", cases=CASES, runs=RUNS)), round(chance, 3)),
            (setting.label(Message("studies.peak", name="I")), height),
            (setting.label(Message("studies_cholera.peak_day")), round(day, 2)),
        ]
    return Part(Message("studies_cholera.from_start"), claims, findings)


def _controls(seed: int) -> Part:
    model, strongest = CholeraCase(1).model, CholeraCase(3).model.parameter_values
    claims, findings = [], []
    for name, key in _CONTROLS.items():
        found = threshold(model, name)
        if found.value is None:
            evidence = Message("studies_cholera.unable", name=name, limit=known(found.limit))
            findings.append((Message("studies_cholera.limit", name=name), known(found.limit)))
        else:
            evidence = Message("studies_cholera.enough", name=name, value=found.value, used=strongest[name])
            findings.append((Message("studies.threshold", name=name), found.value))
        curbs = r0_of(model.with_values({name: strongest[name]})) < known(found.current).figure
        label = Message("studies_cholera.curbs", name=Message(key))
        claims.append(statement(label, printed=True, computed=curbs, evidence=evidence))
    return Part(Message("studies_cholera.controls"), claims, findings)


def _figures() -> list[Figure]:
    def plot(setting: CholeraCase) -> StudyPlot:
        return StudyPlot(setting.model, ["I"], 100, setting.label("I"), "tau")

    return [
        Figure(Message("studies.diagram", n=1), load("cholera")),
        *(
            Figure(
                Message("studies_cholera.figure", n=case + 1, case=case), [plot(s) for s in _SETTINGS if s.case == case]
            )
            for case in _R0
        ),
    ]


STUDY = Study(
    name="cholera",
    aliases=("cholera-logistic", "kolera"),
    title=Message("studies_cholera.title"),
    parts=(_reproduction, _extinction, _outbreaks, _controls),
    figures=_figures,
)
