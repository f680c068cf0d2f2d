"""The officer's views, without a browser."""

import asyncio
import inspect
import io
import re
import tomllib
from concurrent.futures import ThreadPoolExecutor
from datetime import date

import openpyxl
import pytest

import wabah
from wabah.app.web import workers
from wabah.app.web.protocol import FORGET, Reply, Request
from wabah.app.web.views import VIEWS
from wabah.app.web.views.officer.asks import CasesAsk, FindingAsk, ReadingOptions
from wabah.app.web.views.officer.cases import cases
from wabah.app.web.views.officer.findings import forecast, klb
from wabah.app.web.views.officer.questions import OPTIONS
from wabah.app.web.views.officer.readings import attempt
from wabah.base.files import Loaded
from wabah.base.messages import CATALOGUE
from wabah.surveillance.reading.vocabulary import words

ENTRIES = {
    f"{topic}.{name}": entry
    for topic in ("cases", "klb", "trend", "forecast", "brief", "policy", "evaluation", "officer", "unusual")
    for name, entry in tomllib.loads((CATALOGUE / f"{topic}.toml").read_text(encoding="utf-8")).items()
}
# These answer options that the page does not have.
COMMANDS_ONLY = {
    "klb.copied", "klb.copy_hint", "klb.more_in_page", "trend.narrow_window", "trend.shortened", "trend.empty_window",
    "trend.rounded", "trend.more_rows", "forecast.needs_model", "forecast.model_only", "brief.help_output",
    "cases.draft_written", "cases.layout_head", "forecast.same_file",
}  # fmt: skip


def ask(content, kind=CasesAsk, **fields):
    return kind(lang="en", uploads=(Loaded("laporan.csv", content.encode()),), **fields)


def test_every_sentence_that_names_a_flag_has_words_for_the_page():
    flagged = {key for key, entry in ENTRIES.items() if re.search(r"--[a-z{]|-o \w|wabah (cases|klb|rep)", entry["en"])}
    lacking = {key for key in flagged - COMMANDS_ONLY if "en_web" not in ENTRIES[key]}
    assert {key for key in lacking if not key.startswith("evaluation.")} == set()


def test_every_reading_option_is_on_the_page():
    """A layout is a file there, and no step has a use for further columns."""
    options = set(inspect.signature(wabah.read_cases).parameters) - {"files", "layout", "save_layout", "keep"}
    assert options == set(ReadingOptions.model_fields) - {"pins"} == set(OPTIONS)


@pytest.mark.parametrize(
    ("content", "option", "answer", "total"),
    [
        ("Puskesmas,Jan,Feb\nA,3,4\nB,7,1\n", "year", 2024, 15),
        ("wilayah,bulan,alfa,beta\nA,2024-01,3,10\nA,2024-02,4,20\n", "cases_column", "beta", 30),
        ("bulan,kasus,kasus\n2024-01,3,10\n2024-02,4,20\n", "cases_column", "C", 30),
        ("bulan,status,kasus\n2024-01,suspek,3\n2024-01,konfirmasi,1\n", "status", ["suspek"], 3),
        ("bulan,kasus\n2024-01,1.20\n2024-02,2.5\n", None, None, None),
        ("bulan,kasus\n2024-01,9\n2024-02,-2\n2024-03,4\n", "negative", "revise", 11),
        ("wilayah,bulan,kasus\nA,2024-01,3\nA,2024-01,4\nA,2024-02,1\n", "repeats", "add", 8),
        ("Laporan Maret 2024\nwilayah,1,2,3\nA,3,4,5\n", "scale", "day", 12),
    ],
)
def test_a_doubt_is_settled_from_a_list(content, option, answer, total):
    data = cases(ask(content)).data
    assert ((data["question"] or {}).get("name"), "--" in data["problem"]) == (option, False)
    if answer:
        offered = [choice["value"] for choice in data["question"]["choices"]]
        assert (answer[0] if data["question"]["several"] else answer) in offered
        assert f": {total} cases" in cases(ask(content, reading={option: answer})).to_dict("en")["parts"]["account"]


def test_a_place_that_is_left_out_as_a_sum_can_be_kept():
    counts = {"A": (13, 24, 35, 9), "B": (17, 11, 29, 8), "C": (5, 6, 7, 21), "Raya": (35, 41, 71, 38)}
    content = "wilayah,2020,2021,2022,2023\n" + "".join(f"{k},{','.join(map(str, v))}\n" for k, v in counts.items())
    form = {field["name"]: field["choices"] for field in cases(ask(content)).data["form"]}
    assert [choice["value"] for choice in form["not_total"]] == ["Raya"]


def test_a_place_keeps_its_number_at_an_earlier_period():
    content = "wilayah,bulan,kasus\nA,2024-03,9\nB,2024-01,1\nB,2024-02,2\nC,2024-01,3\nC,2024-02,4\n"
    places = {each["label"]: each["value"] for each in cases(ask(content)).data["places"]}
    then = {"kind": FindingAsk, "criteria": {"as_of": "2024-02"}}
    lead, *_ = klb(ask(content, place=places["C"], **then)).parts["verdict"]
    assert lead.text.startswith("C, February 2024")
    with pytest.raises(wabah.WabahError, match="A has no counts"):
        klb(ask(content, place=places["A"], **then))


def test_too_many_places_are_not_compared_and_removed_files_are_forgotten():
    content = "wilayah,bulan,kasus\n" + "".join(f"Desa {n},2024-01,{n % 7}\n" for n in range(1001))
    with pytest.raises(wabah.WabahError, match="At most 1,000 places"):
        forecast(ask(content, FindingAsk, every_place=True))
    assert attempt.cache_info().currsize == 1
    cases(CasesAsk(lang="en"))
    assert attempt.cache_info().currsize == words.cache_info().currsize == 0


def test_every_worker_that_had_a_removed_file_is_told_to_forget(monkeypatch):
    class Idle:
        def __init__(self, kind, folder):
            self.kind, self.busy, self.ready, self.last_function = kind, False, True, ""
            self.uploads, self.sent, self.process = set(), [], self
            self.send, self.poll, self.kill = self.sent.append, lambda: None, lambda: None
            made.append(self)

        async def reply(self, seconds):
            return Reply(b"{}", last=True)

    async def remove_while_one_works():
        first, second = (pool.run(VIEWS["klb"], Request("", "en", {}), ["a"]) for _ in range(2))
        await anext(first), await anext(second), await first.aclose()
        held.remove("b")
        pool.forget_removed()
        assert [worker.sent.count(FORGET) for worker in made] == [0, 0]
        held.remove("a")
        pool.forget_removed()
        assert [worker.sent.count(FORGET) for worker in made] == [1, 0]
        await second.aclose()
        assert [worker.sent.count(FORGET) for worker in made] == [1, 1]

    monkeypatch.setattr(workers, "_Worker", Idle)
    made, held = [], {"a", "b"}
    pool = workers.Workers(held)
    with ThreadPoolExecutor() as thread:  # Playwright may hold this thread's event loop
        thread.submit(asyncio.run, remove_while_one_works()).result()
    pool.close()


def test_the_tidy_table_has_the_commands_columns_and_totals_are_not_named_as_counts():
    saved = cases(ask("tahun,kasus,sembuh,kelahiran\n2023,5,4,90\n", download="csv")).download.content
    assert saved.splitlines()[0] == b"place,period,cases,deaths,population"
    book = cases(ask("tahun,kasus\n2023,5\n", download="xlsx")).download
    assert list(openpyxl.load_workbook(io.BytesIO(book.content)).active.values)[1][1:3] == ("2023", 5)
    parts = cases(ask("Kec,2022,2023,Jumlah\nA,1,2,3\n")).parts
    total, columns = parts["account"][0], parts["notes"][0]
    assert total.text.endswith(": 3 cases.")
    assert columns.text.endswith("cases from '2022' and '2023'.")


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ([f"{2020 + n // 12}-{n % 12 + 1:02}" for n in range(13)], ["klb.old_counts"]),
        ([f"{date.today():%Y-%m}"], ["klb.unfinished", "klb.add_last_year"]),
    ],
)
def test_the_klb_status_warns_of_old_unfinished_or_short_counts(periods, expected):
    blocks = klb(ask("bulan,kasus\n" + "".join(f"{period},5\n" for period in periods), FindingAsk)).parts["verdict"]
    assert [block.text.key for block in blocks if getattr(block, "tone", "") == "warning"] == expected
