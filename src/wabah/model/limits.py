"""How large a model may be. Each limit lies far above any published model; docs/limits.md lists them."""

MAX_BYTES = 10_000_000  # of a model file, an SBML file, or the CSV file of a table
MAX_KEYS = 200_000  # with the headings and lists, in a model file
MAX_ITEMS = 600_000  # of all its lists and inline tables
MAX_TOML_DEPTH = 20  # lists and tables in one another, or the parts of a dotted key
MAX_ENTRIES = {
    "compartments": 2_000, "transitions": 10_000, "parameters": 20_000, "derived": 10_000,
    "events": 2_000, "scenarios": 1_000, "observations": 200,
}  # fmt: skip
MAX_CONDITIONS = 200  # events that have one; the engines look at all of them after each event
MAX_POINTS = 200_000  # of all tables together, so that they fit in the model's text
MAX_CHARACTERS = 2_000_000  # of all expressions together
MAX_TERMS = 500_000  # that multiplying out and pairing [equations] may take
MAX_NESTING = 50  # of one expression
MAX_NAME = 200
MAX_PRIOR = 500  # characters
MAX_SERIES = 20_000  # that are observed, with one for each label
MAX_ERRORS = 50  # that are looked for in one model
MAX_STRATA, MAX_LABELS, MAX_STAGES = 6, 20_000, 100
MAX_CELLS = 1_000_000  # of all compartments, with their stages
MAX_VALUE_CELLS = 20_000_000  # of one value, or the terms of one sum
MAX_FLOWS = 30_000  # transitions and moves, each once for every combination of its sources' stages
MAX_ALL_CELLS = 50_000_000  # of those flows and all parameters together, without the second index of a matrix
MAX_WRITTEN_OUT = {"compartments": 5_000, "transitions": 30_000, "terms": 1_000_000}
MAX_COUNT = 2.0**53
MAX_SHARE = 1 + 1e-12  # the probabilities of leaving one compartment in an event
