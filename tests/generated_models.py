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
