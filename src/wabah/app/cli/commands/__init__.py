"""One file a command. ``NAME.py`` holds a function ``command``, whose parameters are annotated for Typer.

Only the file of the command that was asked for is imported, and it imports what is heavy inside the function, so that
its help stays quick. ``--lang`` and ``--help`` are handled for every command.
"""

# In the order of `wabah --help`, each with the key of its one-line summary.
COMMANDS = {
    "report": "cli.report",
    "models": "cli.models",
    "new": "cli.new",
    "check": "cli.check",
    "simulate": "cli.simulate",
    "analyze": "cli.analyze",
    "distribution": "distribution.command",
    "reproduce": "studies.command",
    "convert": "sbml.convert",
    "sensitivity": "sensitivity.command",
    "threshold": "threshold.command",
    "compare": "compare.command",
    "sweep": "sweep.command",
    "cases": "reading.command",
    "klb": "klb.command",
    "trend": "trend.command",
    "rates": "rates.command",
    "fit": "fit.command",
    "forecast": "forecast.command",
    "brief": "brief.command",
    "serve": "web.command",
}
