"""Random counts, written in random layouts, spellings, encodings and formats, are read back as they were."""

import random
import re
from contextlib import suppress
from typing import NamedTuple

import pandas as pd
import pytest
from surveillance.offices import TRAITS, Report, generate

import wabah
from wabah.base.files import Loaded
from wabah.library.rules import DEFAULT_RULES
from wabah.surveillance.klb.assessment import assess
from wabah.surveillance.klb.rules import load_rules, rules_text
from wabah.surveillance.tidy import from_frame

SEEDS = range(200)


class Reading(NamedTuple):
    seed: int
    report: Report
    result: object  # the table, or the refusal
    outcome: str  # right, stopped (at a broken file, rightly), asked, refused or wrong
    detail: str


def counts(table, aliases=None):
    names = {None: ""} | (aliases or {})
    return {
        (names.get(row["place"], row["place"]), row["period"], measure): row[measure]
        for row in table.to_dict("records")
        for measure in ("cases", "deaths")
        if not pd.isna(row[measure])
    }


def difference(report, table):
    """How a table departs from the truth; empty if it does not."""
    found, truth = counts(table, report.aliases), report.truth
    for key in [*truth, *found]:
        if found.get(key) != truth.get(key):
            totals = f"{sum(found.values())} of {sum(truth.values())}"
            return f"{key} is {found.get(key)}, not {truth.get(key)}; in all {totals}"
    if table.duplicated(["place", "period"]).any():
        return "a place and period has two rows"
    if report.weeks not in (None, table.attrs["weeks"]):
        return f"the weeks are {table.attrs['weeks']}, not {report.weeks}"
    if list(table.attrs["aggregates"]) != ["Indonesia"] * ("nation" in report.traits):
        return f"the aggregates are {table.attrs['aggregates']}"
    return next((warning for warning in table.attrs["warnings"] if "disagree" in warning), "")


def holds(message, words):
    return all(re.search(rf"\b{word}(?!\d)", message, re.IGNORECASE) for word in words)


def attempt(report, **options):
    try:
        return wabah.read_cases(report.paths, **options)
    except wabah.WabahError as error:
        return error


def judge(report, result):
    if isinstance(result, wabah.WabahError):
        if report.broken:
            return "stopped" if holds(str(result), report.broken) else "refused", str(result)
        return "asked" if getattr(result, "option", None) else "refused", str(result)
    if report.traits & {"error as place", "hashes as date"}:
        return "wrong", f"no error names {report.broken[0]}"
    if not (detail := difference(report, result)):
        return "right", ""
    warned = report.broken and any(holds(warning, report.broken) for warning in result.attrs["warnings"])
    return "stopped" if warned else "wrong", detail


def read_back(seed, folder):
    report = generate(seed, folder)
    result = attempt(report, **report.options)
    return Reading(seed, report, result, *judge(report, result))


def account_fault(report, table):
    """How the account fails to add up; empty if it does. Rates that stand among the counts may be in it or not."""
    account = table.attrs["account"]
    total = sum(account[part] for part in ("counted", "totals", "not_chosen", "left_out"))
    adds_up = total == report.whole or total == pytest.approx(report.whole + report.rates, abs=0.5)
    return "" if adds_up and account["counted"] == sum(report.truth.values()) else f"{account} of {report.whole}"


def answered(report, options, depth=3):
    """Whether some answers to the questions, among the choices offered, lead to the truth."""
    result = attempt(report, **options)
    if not isinstance(result, wabah.WabahError):
        return not difference(report, result)
    if not (depth and getattr(result, "option", None)):
        return False
    return any(answered(report, options | {result.option: choice}, depth - 1) for choice in result.choices)


@pytest.fixture(scope="module")
def readings(tmp_path_factory):
    return [read_back(seed, tmp_path_factory.mktemp(f"seed{seed}-")) for seed in SEEDS]


@pytest.fixture(scope="module")
def right(readings):
    return [reading for reading in readings if reading.outcome == "right"]


def test_there_is_never_another_total(readings):
    assert {each.seed: each.detail for each in readings if each.outcome == "wrong"} == {}


def test_a_refusal_is_a_question_or_names_what_is_broken(readings):
    assert {each.seed: each.detail for each in readings if each.outcome == "refused"} == {}


def test_nine_in_ten_are_right_unaided(right):
    assert len(right) >= 0.9 * len(SEEDS)


def test_every_trait_occurs(readings):
    assert set().union(*(each.report.traits for each in readings)) == set(TRAITS)


def test_the_account_adds_up(right):
    assert {each.seed: fault for each in right if (fault := account_fault(each.report, each.result))} == {}


def test_a_saved_layout_gives_the_same_table(right, tmp_path):
    for seed, report, table, *_ in right[::10]:
        path = tmp_path / f"{seed}.toml"
        wabah.read_cases(report.paths, save_layout=path, **report.options)
        pd.testing.assert_frame_equal(
            wabah.read_cases(report.paths, layout=path, **report.options), table, obj=path.name
        )


def test_the_table_reads_back_the_same(right, tmp_path):
    for seed, _, table, *_ in right[1::5]:
        table.to_csv(path := tmp_path / "table.csv", index=False)
        assert counts(wabah.read_cases(path)) == counts(table), seed


def test_the_choices_of_a_question_work(readings, right):
    for each in readings:
        assert each.outcome != "asked" or answered(each.report, each.report.options), (each.seed, each.detail)
    for seed, report, *_ in [each for each in right if each.report.options][::5]:
        assert getattr(attempt(report), "option", None) == "disease", seed
        assert answered(report, {}), seed


def test_the_sexes_can_be_kept(right):
    for seed, report, table, *_ in [each for each in right if each.report.women is not None][::4]:
        kept = wabah.read_cases(report.paths, keep=("sex",), **report.options)
        assert kept["cases"].sum() == table["cases"].sum(), seed
        assert kept.loc[kept["sex"] == "female", "cases"].sum() == report.women, seed


def test_no_patient_is_named(readings, tmp_path):
    for seed, report, result, *_ in (each for each in readings if each.report.secrets):
        if isinstance(result, wabah.WabahError):
            said = f"{result} {getattr(result, 'choices', '')}"
        else:
            wabah.read_cases(report.paths, save_layout=(path := tmp_path / f"{seed}.toml"), **report.options)
            said = f"{result.attrs} {result.to_csv()} {path.read_text(encoding='utf-8')}"
        assert not [word for name in report.secrets for word in name.split() if word.lower() in said.lower()], seed


SAMPLES = [
    "Kec,Tahun,Bulan,Kasus,Meninggal / A,2023,Jan,4,0 / A,2023,Feb,9,1 / B,2023,Jan,2,0 / Total,,,15,1",
    "Tahun 2023 / Kec,Jan,,Feb, / ,P,M,P,M / A,1,0,5,1 / B,3,0,2,0",
    "Nama,Umur,JK,Tanggal,Desa / a,4,L,02/01/2023,A / b,9,P,15/01/2023,B",
]
STRAYS = ["", "-1", "1e400", "²", "Total", "Rata-rata", "Tahun", "Minggu", "1800", "2021-W53", "31/02/2023", '"', "{x}"]


def test_a_mutated_table_is_read_or_refused():
    rng, rules, outcomes = random.Random(0), load_rules(DEFAULT_RULES), 0
    for text in SAMPLES * 8:
        rows = [line.split(",") for line in text.split(" / ")]
        for _ in range(2):
            row = rng.choice(rows)
            start = rng.randrange(len(row) + 1)
            row[start : start + rng.randint(0, 1)] = rng.sample(STRAYS, rng.randint(0, 1))
        with suppress(wabah.WabahError):
            table = wabah.read_cases(Loaded("a.csv", "\n".join(map(",".join, rows)).encode()))
            assert not table.duplicated(["place", "period"]).any()
            outcomes += bool(
                assess(from_frame(table), rules).sheets and wabah.rates(table).places and wabah.trend(table)
            )
    assert 3 < outcomes < 24


def test_a_mutated_rule_set_is_applied_or_refused(tmp_path):
    rng, path, outcomes = random.Random(0), tmp_path / "rules.toml", 0
    table = pd.DataFrame({"period": ["2023-W01", "2023-W02"], "cases": [1, 5]})
    values = ["0", "100", "1.0000001", "1e400", "nan", "true", '"1/0"', "[]", '["year"]', "[[1]]", "{}", "9" * 400]
    for _ in range(40):
        lines = [line for line in rules_text(DEFAULT_RULES).splitlines() if line and line[0] != "#"]
        index = rng.randrange(len(lines))
        lines[index] = f"{lines[index].partition('=')[0]}= {rng.choice(values)}"
        path.write_text("\n".join(lines), encoding="utf-8")
        with suppress(wabah.WabahError):
            outcomes += bool(assess(from_frame(table), load_rules(path)).sheets)
    assert 0 < outcomes < 40
