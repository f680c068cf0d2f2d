"""``wabah check``"""

from pathlib import Path

from wabah.app.cli.answering import answer
from wabah.app.cli.options import Json, ModelName, Scenario, Settings, open_model
from wabah.library import models
from wabah.theory.checks.checking import check_citing


def command(model: ModelName, scenario: Scenario = None, settings: Settings = None, json: Json = False) -> None:
    result = check_citing(open_model(model, scenario, settings), None if model in models() else Path(model))
    answer(result, json=json)
