"""Models for the theory's tests: those of the five studies, and a short way to write others."""

import json

import wabah


def build(compartments, *transitions, infected="I", more="", **top):
    """A model from initial counts and transitions, which are named r1, r2 and so on."""
    lines = [f"{key} = {json.dumps(value)}" for key, value in {"name": "test", **top}.items()]
    lines += [f"infected = {json.dumps(infected.split())}"] if infected else []
    lines += ["[compartments]", *(f"{name} = {json.dumps(count)}" for name, count in compartments.items())]
    lines += ["[transitions]", *(f'r{i} = "{text}"' for i, text in enumerate(transitions, 1))]
    return wabah.loads("\n".join([*lines, more]))


def analyze(model, **options):
    """Without the symbolic work, which has tests of its own."""
    return wabah.analyze(model, formula_seconds=0, **options)


def sir(r0=3.0, size=1_000_000, seeds=1, *extra, **top):
    """An SIR model whose illness lasts one unit of time."""
    counts = {"S": size - seeds, "I": seeds, "R": 0}
    return build(counts, f"S -> I: {r0} * S * I / {size}", "I -> R: I", *extra, **{"until": 1000, **top})


def sentences(text):
    """The keys of the sentences in a text."""
    if text.key != "base.joined":
        return [text.key.removeprefix("theory.")]
    return [*sentences(text.fields["first"]), *sentences(text.fields["second"])]


def _deaths(rate, *names):
    return [f"{name} -> : {rate} * {name}" for name in names]


def _depok(*extra):
    infection = "S -> I: 1.57e-6 * S * I / (0.5 * (123 + I))"
    closed = (infection, "I -> R: 0.00273 * I", "R -> S: 0.00274 * R")
    return build({"S": 1769664, "I": 123, "R": 0}, *closed, "I -> : 7.82e-6 * I", *extra, until=365)


def _cholera_logistic(a, v, w, capacity):
    return build(
        {"S": 9997, "I": 2, "R": 1, "B": 1},
        "S -> I: (0.075 * B / (1e6 + B) + 0.00011 * I) * S",
        f"I -> R: (0.2 + {a}) * I",
        f"S -> R: {v} * S",
        "I -> I + B: 10 * I",
        f"B -> : (1 / 30 + {w}) * B",
        "-> S: (S + I + R) / 43.5",
        *_deaths(f"(1 / 43.5 - 0.0149 * (1 - (S + I + R) / {capacity}))", "S", "I", "R"),
        infected="I B",
        until=200,
    )


def _jember(p):
    return build(
        {"Sh": 2345336, "Ih": 260, "Rh": 255, "Sv": 498000, "Iv": 2000},
        "Sh -> Ih: 22.5 * Iv * Sh / 2345851",
        "-> Sh: 0.00132 * 2345851",
        f"Sh -> Rh: {p} * Sh",
        "Ih -> Rh: 7.52 * Ih",
        *_deaths(0.00132, "Sh", "Ih", "Rh"),
        "-> Sv: 0.67 * 500000",
        "Sv -> Iv: 11.25 * Ih * Sv / 2345851",
        *_deaths(0.67, "Sv", "Iv"),
        infected="Ih Iv",
        cases=["r1"],
        until=12,
    )


def _filariasis(alpha_h=0.0238, vectors=14000):
    humans = "(Sh + Eh + Iha + Ihc)"
    return build(
        {"Sh": 59312500, "Eh": 1, "Iha": 1, "Ihc": 1, "Sv": vectors, "Ev": 1, "Iv": 1},
        f"Sh -> Eh: 0.63 * 0.01 * Iv * Sh / {humans}",
        "-> Sh: 2500",
        f"Eh -> Iha: {alpha_h} * Eh",
        "Iha -> Ihc: 10 * Iha",
        "Iha -> Sh: 0.7 * 200 * Iha",
        *_deaths("1 / (65 * 365)", "Sh", "Eh", "Iha", "Ihc"),
        f"-> Sv: {vectors} / 14",
        f"Sv -> Ev: 0.63 * 0.1 * (Iha + 0.0555 * Ihc) * Sv / {humans}",
        "Ev -> Iv: 0.0555 * Ev",
        *_deaths("1 / 14", "Sv", "Ev", "Iv"),
        infected="Eh Iha Ihc Ev Iv",
        cases=["r1"],
        until=3650,
    )


def _measles():
    return build(
        {"S": 98, "V": 0, "I": 2, "R": 0},
        "S -> I: 0.000207 * S * I / 100",
        "S -> V: 0.0655 * S",
        "V -> S: 0.049 * V",
        "I -> R: 0.04762 * I",
        until=52,
    )


_CONTROLS = {1: (0, 0, 0), 2: (0.0002, 0.1, 0.001), 3: (0.0003, 0.1333, 0.0013)}

STUDIES = {
    "dengue-depok": wabah.load("dengue-depok"),
    "dengue-depok-deaths": _depok(),
    "dengue-depok-open": _depok("-> S: 5.94e-5 * (S + I + R)", *_deaths(2.35e-5, "S", "I", "R")),
    **{f"cholera case-{n}": wabah.load("cholera").scenario(f"case-{n}") for n in _CONTROLS},
    **{f"cholera-logistic case-{n}": _cholera_logistic(*values, 11000) for n, values in _CONTROLS.items()},
    **{f"cholera-logistic case-{n}-crowded": _cholera_logistic(*values, 9000) for n, values in _CONTROLS.items()},
    "dengue-jember": _jember(0.75),
    "dengue-jember no-immunisation": _jember(0),
    "measles": _measles(),
    "filariasis": _filariasis(),
    "filariasis faster-onset": _filariasis(alpha_h=0.038),
    "filariasis dense-vectors": _filariasis(vectors=20 * 59312500),
}
