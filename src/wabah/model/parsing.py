"""The grammar of expressions and transitions."""

import math
import re
from collections.abc import Callable
from functools import reduce
from typing import NamedTuple, NoReturn

from wabah.base.errors import suggestion
from wabah.base.frozen import FrozenMap
from wabah.base.messages import Message
from wabah.model.expression import COMPARISONS, FUNCTIONS, PI, Expr, call, name, number
from wabah.model.limits import MAX_CHARACTERS, MAX_NAME, MAX_NESTING
from wabah.model.operators import DRAWS
from wabah.model.problems import Mistake
from wabah.model.selections import BRACKETS, NAME, parse_selection, selection_text, split_outside

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{NAME})|(?P<selection>{BRACKETS})|(?P<sign>\*\*|<=|>=|==|!=|&&|\|\||\S)"
)
_SIGNS = {"+", "-", "*", "/", "^", "**", "@", "(", ")", ",", *COMPARISONS}
_MEANT = {
    "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">=", "≠": "!=",
    "=": "==", "&": "and", "&&": "and", "|": "or", "||": "or", "[": "(", "]": ")", "{": "(", "}": ")", ";": ",",
    "%": "mod(a, b)",
}  # fmt: skip
_OTHER_NAMES = {"ln": "log(x)", "pow": "x^y", "ifelse": "if(c, a, b)", "ceil": "-floor(-x)", "round": "floor(x + 0.5)"}
_TERM = re.compile(rf"(?:([0-9.,]++)\s*+\*?\s*+)?({NAME})\s*+({BRACKETS})?")


class _Token(NamedTuple):
    kind: str
    text: str
    start: int


class _Parser:
    """Recursive descent, from the weakest operator to the strongest."""

    def __init__(self, source: str) -> None:
        if len(source) > MAX_CHARACTERS:
            raise too_long()
        self.source = source
        self.tokens = [_Token(m.lastgroup or "", m.group(), m.start()) for m in _TOKEN.finditer(source)]
        self.tokens.append(_Token("end", "", len(source)))
        self.position = 0
        self.depth = 0
        self.draws = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *texts: str) -> str:
        found = self.next.text if self.next.text in texts else ""
        self.position += bool(found)
        return found

    def chain(self, signs: tuple[str, ...], operand: Callable[[], Expr]) -> Expr:
        left = operand()
        while sign := self.take(*signs):
            left = call(sign, left, operand())
        return left

    def expression(self) -> Expr:
        return self.chain(("or",), lambda: self.chain(("and",), self.comparison))

    def comparison(self) -> Expr:
        left, tests = self.sum(), []
        while sign := self.take(*COMPARISONS):
            right = self.sum()
            tests.append(call(sign, left, right))
            left = right
        return reduce(Expr.__and__, tests) if tests else left

    def sum(self) -> Expr:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/", "@"), self.power))

    def power(self) -> Expr:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise Mistake(Message("model.too_deep", limit=MAX_NESTING), Message("model.too_deep_mend"))
        if sign := self.take("-", "+"):
            result = -self.power() if sign == "-" else self.power()
        else:
            result = self.atom()
            while self.next.kind == "selection":
                result = Expr("select", (result,), parse_selection(self.next.text))
                self.position += 1
            if self.take("^", "**"):
                result = call("^", result, self.power())
        self.depth -= 1
        return result

    def atom(self) -> Expr:
        if self.take("("):
            inner = self.expression()
            self.close()
            return inner
        token = self.next
        if token.kind not in ("number", "name") or token.text in ("and", "or"):
            self.unexpected()
        self.position += 1
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                raise Mistake(Message("model.huge_number", text=token.text))
            return number(float(token.text))
        if len(token.text) > MAX_NAME:
            raise Mistake(Message("model.long_name", limit=MAX_NAME))
        if token.text in FUNCTIONS:
            return self.function(token.text)
        if token.text == "sum" and self.take("("):
            return self.summed()
        if token.text in DRAWS and self.take("("):
            return self.drawn(token.text)
        if self.next.text == "[":
            rest = self.source[token.start :].partition("]")[0] + "]"
            raise Mistake(Message("strata.bad_selection", text=rest), Message("strata.selection_form"))
        if self.next.text == "(":
            raise Mistake(Message("model.not_a_function", name=token.text), _call_mend(token.text))
        return PI if token.text == "pi" else name(token.text)

    def function(self, word: str) -> Expr:
        if not self.take("("):
            raise Mistake(Message("model.bare_function", name=word), Message("model.write", text=f"{word}(...)"))
        args = self.arguments(wanted := FUNCTIONS[word])
        if wanted is None and len(args) >= 2:
            return reduce(lambda a, b: call(word, a, b), args)
        if len(args) != wanted:
            expected = wanted or Message("model.two_or_more")
            raise Mistake(Message("model.argument_count", name=word, wanted=expected, given=len(args)))
        return call(word, *args)

    def arguments(self, wanted: int | None) -> list[Expr]:
        args, commas = [self.expression()], []
        while self.next.text == ",":
            commas.append(self.decimal_comma())
            self.position += 1
            args.append(self.expression())
        self.close()
        decimal = next(filter(None, commas), None)
        # max(0,5) is plain enough; with a further argument the tight comma may as well be a decimal one.
        if decimal and len(args) > (wanted or 2) and (wanted or not all(commas)):
            raise decimal
        return args

    def summed(self) -> Expr:
        value, strata = self.expression(), []
        while self.take(","):
            if self.next.kind != "name":
                raise Mistake(Message("strata.bad_sum"), Message("strata.sum_form"))
            strata.append(self.next.text)
            self.position += 1
        self.close()
        return Expr("sum", (value,), tuple(strata))

    def drawn(self, word: str) -> Expr:
        args = [] if self.next.text == ")" else [self.expression()]
        while self.take(","):
            args.append(self.expression())
        self.close()
        if len(args) != (wanted := int(word == "random_gamma")):
            cause = Message("model.argument_count", name=word, wanted=wanted, given=len(args))
            raise Mistake(cause, Message("strata.draws_form"))
        self.draws += 1
        return Expr(word, tuple(args), self.draws)

    def close(self) -> None:
        if self.next.kind == "end":
            raise Mistake(Message("model.unclosed"), Message("model.unclosed_mend"))
        if not self.take(")"):
            self.unexpected()

    def decimal_comma(self) -> Mistake | None:
        before, comma, after = self.tokens[self.position - 1], self.next, self.tokens[self.position + 1]
        written = f"{before.text},{after.text}"
        if (
            comma.text == ","
            and before.kind == after.kind == "number"
            and self.source.startswith(written, before.start)
        ):
            return comma_in_number(written)
        return None

    def unexpected(self) -> NoReturn:
        token, before = self.next, self.tokens[self.position - 1]
        if token.kind == "end":
            raise Mistake(Message("model.ends_early", text=before.text) if self.position else Message("model.empty"))
        if comma := self.decimal_comma():
            raise comma
        if token.kind == "sign" and token.text not in _SIGNS:
            mend = Message("model.write", text=_MEANT[token.text]) if token.text in _MEANT else ""
            raise Mistake(Message("model.strange_sign", text=token.text), mend)
        if before.kind == token.kind == "number" and token.text.startswith("."):
            raise Mistake(Message("model.two_points", text=before.text + token.text), Message("model.no_grouping"))
        if token.text == "(" or (token.kind != "sign" and token.text not in ("and", "or")):
            mended = f"{self.source[: token.start].strip()} * {self.source[token.start :].strip()}"
            cause = Message("model.missing_operator", left=before.text, right=token.text)
            raise Mistake(cause, Message("model.missing_operator_mend", text=mended))
        raise Mistake(Message("model.unexpected", text=token.text))


def _call_mend(word: str) -> str:
    if word in _OTHER_NAMES:
        return Message("model.write", text=_OTHER_NAMES[word])
    if word.lower() in FUNCTIONS:
        return suggestion(word, FUNCTIONS)
    return Message("model.not_a_function_mend", name=word, functions=list(FUNCTIONS))


def too_long() -> Mistake:
    return Mistake(Message("model.too_long", limit=MAX_CHARACTERS), Message("model.too_long_mend"))


def comma_in_number(written: str) -> Mistake:
    """The error for ``0,5`` or ``1,000``."""
    cause = Message("model.comma_in_number", text=written)
    decimal, whole = written.replace(".", "").replace(",", "."), written.replace(",", "")
    if not re.fullmatch(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?", written):
        return Mistake(cause, Message("model.decimal_point", text=decimal))
    if written.count(",") > 1 or "." in written:
        return Mistake(cause, Message("model.write", text=whole))
    return Mistake(cause, Message("model.decimal_or_thousands", decimal=decimal, whole=whole))


def parse_expression(source: str) -> Expr:
    """The tree of ``source``. Names are not looked up here."""
    parser = _Parser(source)
    expression = parser.expression()
    if parser.next.kind != "end":
        parser.unexpected()
    return expression


def parse_arguments(source: str, wanted: int) -> list[Expr]:
    """The trees in ``(a, b, ...)``, however many. The number ``wanted`` tells which commas may be decimal ones."""
    parser = _Parser(source)
    parser.take("(")
    args = [] if parser.take(")") else parser.arguments(wanted)
    if parser.next.kind != "end":
        raise Mistake(Message("model.unexpected", text=parser.next.text))
    return args


def _parse_side(side: str) -> FrozenMap[int]:
    counts: dict[str, int] = {}
    for term in split_outside(side, r"\+") if side.strip() not in ("", "∅") else []:
        match = _TERM.fullmatch(term.strip())
        if not match:
            raise Mistake(Message("model.bad_side", text=side.strip()), Message("model.bad_side_mend"))
        coefficient = match[1] or "1"
        if not coefficient.isdecimal() or len(coefficient) > 15 or int(coefficient) == 0:
            raise Mistake(Message("model.bad_coefficient", text=coefficient), Message("model.bad_coefficient_mend"))
        key = match[2] + selection_text(tuple(sorted(parse_selection(match[3]))) if match[3] else ())
        counts[key] = counts.get(key, 0) + int(coefficient)
    return FrozenMap(counts)


def parse_transition(source: str) -> tuple[FrozenMap[int], FrozenMap[int], Expr]:
    """The left side, the right side and the rate of ``left -> right: rate``."""
    sides, *rates = split_outside(source, ":", 1)
    parts, rate = split_outside(sides, "->|→"), "".join(rates)
    if len(parts) != 2 or len(split_outside(sides, "<")) > 1:
        raise Mistake(Message("model.one_arrow"), Message("model.transition_form"))
    if not rate.strip():
        raise Mistake(Message("model.no_rate"), Message("model.transition_form"))
    return _parse_side(parts[0]), _parse_side(parts[1]), parse_expression(rate)
