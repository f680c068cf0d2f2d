"""``wabah threshold`` and ``wabah compare``."""

from pathlib import Path

import pytest


def test_threshold_has_the_promised_keys(wabah):
    found, none = (wabah(f"threshold cholera {name} --json").json for name in "vw")
    assert (found["parameter"], found["value"]) == ("v", pytest.approx(0.1136094))
    assert (none["value"], none["limit"]) == (None, pytest.approx(4.93299, abs=5e-6))


def test_threshold_in_words_and_as_a_page(wabah):
    assert "Rc only tends to 4.93299" in wabah("threshold cholera w").out
    assert "p di atas 0,01281" in wabah("threshold dengue-jember p --vary 0:0.1 --lang id -o p.html").out
    assert "p = 0,01281" in Path("p.html").read_text(encoding="utf-8").partition("<svg")[2]


def test_a_map(wabah):
    assert "beta is below 0.5" in wabah("threshold sir beta gamma -o map.svg").out
    assert "Recovery rate (gamma)" in Path("map.svg").read_text(encoding="utf-8")


def test_compare(wabah):
    line = "compare sir half:beta=0.15,gamma=min(0.1,1) --cost beta=10 --runs 40 --seed 1"
    found = wabah(f"{line} --json").json
    assert [(each["name"], each["r0"]) for each in found["scenarios"]] == [
        ("baseline", pytest.approx(3)),
        ("half", pytest.approx(1.5)),
        ("cheapest", pytest.approx(1)),
    ]
    assert found["cheapest"]["cost"] == pytest.approx(2)
    assert "'termurah' mencegah kasus terbanyak" in wabah(f"{line} --lang id -o c.html").out
    assert "<svg" in Path("c.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("threshold sir beta --vary 0,1", "NAME=LOW:HIGH"),
        ("threshold sir beta -o x.nc", ".html"),
        ("compare sir --cost beta", "NAME=COST"),
        ("compare sir --cost beta=1 --vary 0:1", "NAME=LOW:HIGH"),
    ],
)
def test_bad_words(wabah, line, words):
    outcome = wabah(line)
    assert (outcome.code, words in outcome.err) == (2, True)
