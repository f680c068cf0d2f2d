"""The conditions and functions that an expression may use."""

COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
CONDITIONS = COMPARISONS | {"and", "or"}
# The number of arguments; None stands for two or more, which the parser nests in pairs.
FUNCTIONS = {
    "exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "abs": 1, "floor": 1,
    "min": None, "max": None, "mod": 2, "if": 3,
}  # fmt: skip
