"""One file a command. ``NAME.py`` holds a function ``command``, whose parameters are annotated for Typer.

Only the file of the command that was asked for is imported, and it imports what is heavy inside the function, so that
its help stays quick. ``--lang`` and ``--help`` are handled for every command.
"""

from wabah import FEATURES

# Each with the key of its one-line summary.
COMMANDS = {feature.command or name: feature.summary for name, feature in FEATURES.items() if feature.summary}
