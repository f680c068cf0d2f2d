"""The benchmark's workloads, each as a wabah model and as reactions for the peers."""

from dataclasses import dataclass

import wabah

# (rate, left side, right side). A number is a mass-action constant, which rebop runs faster than a formula.
Reactions = list[tuple[float | str, list[str], list[str]]]


@dataclass(frozen=True, eq=False)
class Workload:
    name: str
    model: wabah.Model
    until: float
    points: int
    reactions: Reactions

    def ours(self, runs: int, method: str = "ssa", threads: int = 1, seed: int = 1):
        every = self.until / (self.points - 1)
        return wabah.simulate(
            self.model, until=self.until, every=every, runs=runs, method=method, seed=seed, threads=threads
        )


_SIR: Reactions = [(0.3 / 10000, ["S", "I"], ["I", "I"]), (0.1, ["I"], ["R"])]
_DEPOK: Reactions = [
    ("0.00000314 * S * I / (123 + I)", ["S"], ["I"]),
    (0.00273, ["I"], ["R"]),
    (0.00274, ["R"], ["S"]),
]
_DEPOK_OPEN: Reactions = [
    *_DEPOK,
    (7.82e-6 + 2.35e-5, ["I"], []),
    ("0.0000594 * (S + I + R)", [], ["S"]),
    (2.35e-5, ["S"], []),
    (2.35e-5, ["R"], []),
]
_CHOLERA: Reactions = [
    ("(0.075 * B / (1000000 + B) + 0.00011 * I) * S", ["S"], ["I"]),
    (0.2, ["I"], ["R"]),
    (10.0, ["I"], ["I", "B"]),
    (1 / 30, ["B"], []),
    (10000 / 43.5, [], ["S"]),
    *((1 / 43.5, [name], []) for name in "SIR"),
]

WORKLOADS = [
    Workload("W1", wabah.load("sir"), 250, 251, _SIR),
    Workload("W2", wabah.load("dengue-depok"), 3650, 366, _DEPOK),
    Workload("W3", wabah.load("dengue-depok-open"), 3650, 366, _DEPOK_OPEN),
    Workload("W4", wabah.load("cholera"), 200, 201, _CHOLERA),
]


def ring(count: int = 25) -> Workload:
    """SEIRS towns in a ring, with travel to both neighbours: 4 compartments and 16 mass-action transitions a town."""
    reactions: Reactions = []
    for town in range(count):
        S, E, I, R = (f"{stage}{town}" for stage in "SEIR")
        reactions += [(0.4 / 1000, [S, I], [E, I]), (0.25, [E], [I]), (0.2, [I], [R]), (0.01, [R], [S])]
        reactions += [(0.05, [], [S]), *((5e-5, [stage], []) for stage in (E, I, R))]
        for neighbour in ((town - 1) % count, (town + 1) % count):
            reactions += [(0.005, [f"{stage}{town}"], [f"{stage}{neighbour}"]) for stage in "SEIR"]
    counts = [f"S{i} = 1000\nE{i} = 0\nI{i} = {10 * (i == 0)}\nR{i} = 0" for i in range(count)]
    transitions = [
        f't{j} = "{" + ".join(left)} -> {" + ".join(right)}: {" * ".join([str(rate), *left])}"'
        for j, (rate, left, right) in enumerate(reactions)
    ]
    model = wabah.loads("\n".join(["[compartments]", *counts, "[transitions]", *transitions]))
    return Workload("Ring", model, 365, 366, reactions)


def towns(count: int) -> str:
    """The model file of SIRS towns in a ring, each infecting its neighbours: three compartments a town."""
    compartments, transitions = [], []
    for i in range(count):
        near = f"I{i} + 0.1 * (I{(i - 1) % count} + I{(i + 1) % count})"
        compartments += [f"S{i} = 10000", f"I{i} = {2 * (i == 0)}", f"R{i} = 0"]
        transitions += [
            f'infection{i} = "S{i} -> I{i}: beta * S{i} * ({near}) / 10000"',
            f'recovery{i} = "I{i} -> R{i}: gamma * I{i}"',
            f'waning{i} = "R{i} -> S{i}: omega * R{i}"',
        ]
    settings = ["until = 365", f"infected = {[f'I{i}' for i in range(count)]}"]
    parameters = ["[parameters]", "beta = 0.25", "gamma = 0.1", "omega = 0.01"]
    return "\n".join([*settings, *parameters, "[compartments]", *compartments, "[transitions]", *transitions])
