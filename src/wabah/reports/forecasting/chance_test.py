"""The backtest of the KLB chances in words."""

from wabah.base.messages import Message, sentences
from wabah.inference.forecasting.results import Forecast
from wabah.reports.blocks import Block, Cell, Paragraph, Table

_COLUMNS = ("forecast.rule_set", "forecast.forecasts", "forecast.base_rate", "forecast.brier", "forecast.brier_base")


def chance_test_blocks(result: Forecast) -> list[Block]:
    """Nothing if no chance could be checked. The sentence is of the chosen rule set, if that has any."""
    test, titles = result.chance_test, {rules.name: rules.title for rules in result.outlook.found.sets}
    if not test.sets:
        return []
    name = test.chosen if test.chosen in test.sets else next(iter(test.sets))
    score = test.sets[name]
    given = float(score.given.mean())
    said = [
        Message("forecast.chance_test", count=len(score.given), given=given, rate=score.base_rate, rules=titles[name])
    ]
    if (skill := score.skill) is not None:
        better = skill >= 0.005
        said.append(Message("forecast.chance_better", skill=skill) if better else Message("forecast.chance_no_better"))
    rows: list[list[Cell]] = [
        [
            titles[name],
            len(each.given),
            Message("forecast.chance_value", value=each.base_rate),
            *(Message("forecast.score_value", value=value) for value in (each.brier, each.brier_base_rate)),
        ]
        for name, each in test.sets.items()
    ]
    note = Paragraph(Message("forecast.chance_note"), "note")
    return [Paragraph(sentences(*said)), Table([*map(Message, _COLUMNS)], rows), note]
