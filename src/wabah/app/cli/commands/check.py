"""``wabah check``"""

from pathlib import Path

from wabah.app.cli import terminal
from wabah.app.cli.options import Json, ModelName, Scenario, Settings, open_model
from wabah.library import models
from wabah.reports.checking import check_blocks
from wabah.theory.checking import check_citing


def command(model: ModelName, scenario: Scenario = None, settings: Settings = None, json: Json = False) -> None:
    result = check_citing(open_model(model, scenario, settings), None if model in models() else Path(model))
    if json:
        terminal.show_json(result.to_dict(terminal.language()))
    else:
        terminal.show(*check_blocks(result))
