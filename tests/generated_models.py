"""Seeded generators of expressions and model files, sound and damaged, with an evaluator of their own."""

import json
import random
import re

import numpy as np

_BINARY = {
    "+": (4, np.add), "-": (4, np.subtract), "*": (5, np.multiply), "/": (5, np.divide),
    "<": (3, np.less), "<=": (3, np.less_equal), ">": (3, np.greater), ">=": (3, np.greater_equal),
    "==": (3, np.equal), "!=": (3, np.not_equal), "and": (2, np.logical_and), "or": (1, np.logical_or),
}  # fmt: skip
_UNARY = {"exp": np.exp, "log": np.log, "sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "abs": np.abs, "floor": np.floor}
_NUMBERS = ["0", "1", "2", "3", "0.5", ".25", "7.", "1e-3", "2.5E+2", "1_000"]
_PIECES = [
    *"\"'[]{}=,.#\n\\ \t\r\0:+-*/^()<>é“²٣\u0301\u00a0\u2028\ufeff\x7f", '"""', "'''", "->", "1e308", "1e-320", "nan",
    "inf", "t", "I", "0", "-1", "true", "[[events]]", "\\u0000", "9" * 30,
]  # fmt: skip
_VALUES = [
    "0", "-1", "0.5", "1e308", "1e-320", "nan", "-inf", "true", '""', '"t"', '"I"', '"1/0"', '"0/0"', '"I > 1"', "[]",
    "[[]]", "[1, 2]", '["I"]', "[{}]", "{}", "{ value = {} }", "{ value = 1 }", "1979-05-27", "07:32:00", '"I -> : 1"',
    '"-> : 1"', '"I -> I: 1"', "{ times = [0, 1], values = [1, 2] }", "{ times = 0, values = 1, period = 1e-9 }",
    "{ times = [-1e308, 1e308], values = [0, 1] }", '{ file = "" }', "9007199254740993", '"\\u0000unread"',
]  # fmt: skip
_KEYS = [
    "label",
    "value",
    "t",
    "until",
    "name",
    "events",
    "scenarios",
    "parameters",
    "at",
    "set",
    '""',
    "a.b",
    "I",
    "e",
]


def expression(rng, values, depth=4):
    """Text with only the parentheses that it needs, its value as NumPy works it out, and how tightly it binds."""

    def operand(least=0):
        text, value, strength = expression(rng, values, depth - 1)
        return (text if strength >= least else f"({text})"), np.float64(value)

    kind = rng.randrange(10) if depth else 0
    if kind == 0:
        word = rng.choice([*values, *values, *_NUMBERS, "pi"])
        return word, values[word] if word in values else np.pi if word == "pi" else float(word), 8
    with np.errstate(all="ignore"):
        if kind < 5:
            strength, function = _BINARY[sign := rng.choice([*_BINARY, *"+-*/" * 2])]
            (a, x), (b, y) = operand(strength + (strength == 3)), operand(strength + 1)
            return f"{a} {sign} {b}", float(function(x, y)), strength
        if kind == 5:
            a, x = operand(6)
            return f"-{a}", -x + 0.0, 6
        if kind == 6:
            (a, x), (b, y) = operand(8), operand(6)
            return f"{a}{rng.choice(['^', '**'])}{b}", x**y, 7
        if kind == 7:
            word, (a, x) = rng.choice([*_UNARY]), operand()
            return f"{word}({a})", _UNARY[word](x), 8
        (a, x), (b, y), (c, z) = operand(4), operand(4), operand(4)
        return rng.choice(
            [
                (f"if({a}, {b}, {c})", y if x != 0 else z, 8),
                (f"min({a}, {b}, {c})", np.min([x, y, z]), 8),
                (f"max({a}, {b})", np.max([x, y]), 8),
                (f"mod({a}, {b})", x - y * np.floor(x / y), 8),
                (f"{a} < {b} <= {c}", float(x < y <= z), 2),
            ]
        )


def model_file(rng: random.Random) -> str:
    """A model with every kind of part, which is usually sound."""
    words = rng.sample(["S", "E", "R", "lambda", "β", "μ_h", "N", "e", "x1", "_a", "label", "value", "file", "人"], 8)
    counts, constants, derived = ["I", *words[:2]], words[2:6], words[6:]

    def formula(names, depth=2):
        return f"min(abs({expression(rng, dict.fromkeys(names, 1.0), depth)[0]}), 9)"

    def note():
        return json.dumps("".join(rng.choices(_PIECES, k=3)), ensure_ascii=True)

    changing = [*counts, *constants, "t"]
    lines = [f"name = {note()}", 'infected = ["I"]', "until = 2", rng.choice(["", 'time_unit = "week"'])]
    lines += ["[compartments]", *(f'"{c}" = {{ value = {rng.randrange(30)}, label = {note()} }}' for c in counts)]
    table = f'interpolation = "{rng.choice(["step", "linear"])}"{rng.choice(["", ", period = 1.5"])}'
    lines += ["[parameters]", f'"{constants[0]}" = {{ value = {rng.random()}, range = [0, 1] }}']
    lines += [f'"{constants[1]}" = {rng.choice(["2", f"{{ times = [0.2, 1], values = [1, 3], {table} }}"])}']
    lines += [f'"{constants[i]}" = "{formula(constants[:i])}"' for i in (2, 3)]
    lines += ["[derived]", *(f'"{d}" = "{formula(changing + derived[:i])}"' for i, d in enumerate(derived))]
    lines += ["[transitions]", f'infect = "{counts[1]} + I -> 2 I: 0.01 * {counts[1]} * I"', 'end = "I -> : I"']
    for index in range(rng.randrange(3)):
        left, right = (rng.choice(["", f"2 {counts[1]}", *counts]) for _ in "lr")
        lines.append(f'go-{index} = "{left} -> {right}: {formula(changing + derived)}"')
    for _ in range(rng.randrange(3)):
        trigger = ["at = 1", "at = [0, 0.5]", "every = 0.5\nto = 1", f'when = "I > {rng.randrange(30)}"']
        effect = [
            f'set = {{ "{rng.choice([*counts, constants[0]])}" = "{formula(changing, 1)}" }}',
            'move = "I -> : 1"',
        ]
        lines += ["[[events]]", rng.choice(trigger), rng.choice(effect)]
    return "\n".join([*lines, "[scenarios.other]", f'"{constants[0]}" = 0.25', ""])


def damaged(rng: random.Random, text: str) -> str:
    """The text with some characters, words, values, keys or lines changed."""
    for _ in range(rng.randint(1, 2)):
        lines, at = text.split("\n"), rng.randrange(len(text) + 1)
        row, kind = rng.randrange(len(lines)), rng.randrange(7)
        if kind == 0:
            text = text[:at] + rng.choice(["", *_PIECES]) + text[at + rng.randrange(3) :]
        elif kind == 1 and (words := list(re.finditer(r"[\w.]+", text))):
            word = rng.choice(words)
            text = text[: word.start()] + rng.choice([rng.choice(words)[0], rng.choice(_PIECES)]) + text[word.end() :]
        else:
            key, _, value = lines[row].partition("=")
            lines[row] = [
                f"{key}= {rng.choice(_VALUES)}",
                f"{rng.choice(_KEYS)} ={value}",
                f"{lines[row]}\n{rng.choice(_KEYS)} = {rng.choice(_VALUES)}",
                rng.choice(lines),
                "",
            ][kind - 2]
            text = "\n".join(lines)
    return text


_STRAYS = [
    "", "-1", "0", "1e308", "1e400", "nan", "NA", "²", "1,5", "1.200", '"', "{x}", "#", "Total", "child", "a'b",
    "[", "\0", "9" * 400, "1800", "9999-12-31", "0001-01-01", "2021-W53", "31/02/2024", "2024-02", "2024", "Jan",
    "N[age='x']",
]  # fmt: skip


def damaged_table(rng: random.Random, text: str) -> str:
    """A CSV file with some cells, rows or separators changed."""
    rows = [line.split(",") for line in text.split("\n")]
    for _ in range(rng.randint(1, 2)):
        row, kind = rng.choice(rows), rng.randrange(8)
        at = rng.randrange(len(row) + 1)
        if kind == 0:
            rows.insert(rng.randrange(len(rows)), list(row))
        elif kind == 1:
            del rows[rng.randrange(1, len(rows) + 1) :]
        else:
            row[at : at + (kind > 2)] = rng.sample(rng.choice([_STRAYS, rng.choice(rows) or [""]]), kind != 3)
    return "\n".join(map(rng.choice(",,,;\t").join, rows))


def reworded(rng: random.Random, text: str) -> str:
    """The text with one token or value changed for another, so that it is mostly still TOML or JSON."""
    pattern, strays = rng.choice(
        [
            (r'"[^"\n]*"(?! *[=:])|(?<![\w."])\d[\d.]*(?=[],}\n]| })|\[[^][=\n]*,[^][=\n]*\]', _VALUES),
            (r"""\[\w+='?\w+'?\]""", ["", "[age=next]", "[place=other]", "[stage=1]", "[age='child', age='adult']"]),
            (r"[^\W\d]\w*", ["t", "sum", "stage", "default", "value", "by", "next"]),
            (r"(?<![\w.])\d[\d.]*", ["0", "-1", "1e308", "1e-320", "9" * 30, "100"]),
            (r" [-+*/@] ", [" ^ ", " @ ", " > ", " / 0 * ", " * -"]),
            (r", \w+ = (\[[^]]*\]|[^,}]*)", [""]),
        ]
    )
    if not (found := list(re.finditer(pattern, text))):
        return reworded(rng, text)
    old = rng.choice(found)
    return text[: old.start()] + rng.choice([rng.choice(strays), rng.choice(found)[0]]) + text[old.end() :]


TABLES = {
    "ages.csv": "age,N\nchild,30\nadult,70",
    "square.csv": ",child,adult\nchild,9,7\nadult,3,8",
    "trips.csv": "from,to,rate\na,b,0.1\nb,a,0.25",
    "rain.csv": "place,day,mm\na,0,1\na,5,2\nb,0,3\nb,4,1.5",
}
_OBSERVED = """[observations]
cases = { incidence = "infection", reporting = "rho", dispersion = 0.1 }
ill = { prevalence = "I", noise = "binomial", reporting = 0.5 }
"""
_PRIORS = """beta = { value = 0.6, prior = "lognormal(log(0.5), 0.5)", range = [0.1, 2] }
rho = { value = 0.4, prior = "beta(2, 3)", range = [0.1, 0.9] }
g = { value = 0.2, prior = "gamma(2, 10)", range = [0.01, 1] }
"""
SAMPLES = {
    "equations": """fractions_of = 1000
infected = ["E", "I"]
compartments = { S = 0.99, E = 0, I = 0.01, R = 0 }
parameters = { beta = 0.6, g = 0.2, mu = 0.01, p = 0.3 }
derived = { N = "S + E + I + R", force = "beta * I / N" }
[equations]
S = "mu * N - force * S - mu * S"
E = "(1 - p) * force * S - (0.5 + mu) * E"
I = "p * force * S + E / 2 - (g + mu) * I"
R = "g * I - mu * R"
""",
    "priors": f"""infected = ["I"]
[compartments]
S = 99
I = {{ value = 1, prior = "uniform(0, 5)" }}
[parameters]
{_PRIORS}[transitions]
infection = "S -> I: beta * S * I / 100"
end = "I -> : g * I"
{_OBSERVED}""",
    "strata": f"""infected = ["I"]
[strata]
age = ["child", "adult"]
place = ["a", "b"]
[compartments]
S = "N - 1"
I = {{ by = ["age", "place"], values = {{ child = {{ a = 1 }} }}, default = 0 }}
[parameters]
{_PRIORS}N = {{ by = ["age", "place"], values = [[30, "200 * g"], [70, 60]] }}
"N[age='adult']" = {{ by = "place", values = [80, "100 * g"] }}
M = {{ by = ["age", "age"], values = [[9, 7], [3, 8]] }}
rain = {{ by = "place", times = [0, 5], values = [[1, 2], [3, 4]], period = 10 }}
[transitions]
infection = "S -> I: beta * rain * S * (M @ (I / sum(N, place)))"
end = {{ value = "I -> : g * I", stages = 2 }}
ageing = "S -> S[age=next]: 0.01 * S"
birth = "-> S[age='child']: 1"
{_OBSERVED}young = {{ incidence = "end[age='child']", by = "place", noise = "poisson" }}
[[events]]
at = 1
set = {{ "N[place='a']" = 5 }}
move = ["S[age='child'] -> I[age='child']: 0.5"]
[scenarios.closed]
"M[age='child', age='child']" = 2
""",
    "files": """[strata]
age = { file = "ages.csv", column = "age" }
place = ["a", "b"]
[compartments]
S = { by = "age", file = "ages.csv", column = "N" }
I = 1
[parameters]
M = { by = ["age", "age"], file = "square.csv" }
trips = { by = ["place", "place"], file = "trips.csv", keys = ["from", "to"], default = 0 }
rain = { by = "place", file = "rain.csv", time_column = "day", interpolation = "step" }
[transitions]
infection = "S -> I: rain * S * (M @ I)"
travel = "I -> I[place=other]: trips * I"
""",
}
