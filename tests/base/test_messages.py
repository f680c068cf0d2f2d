import pickle
import re
import string
import tomllib
from pathlib import Path

import pytest

import wabah
from wabah.base.messages import CATALOGUE, Message, for_the_web, translate
from wabah.base.numbers import format_number, format_percent

ENTRIES = {
    f"{path.stem}.{name}": entry
    for path in CATALOGUE.glob("*.toml")
    for name, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
WEB = {"en_web", "id_web"}
SOURCE = "\n".join(
    path.read_text(encoding="utf-8")
    for path in Path(wabah.__file__).parent.rglob("*")
    if path.suffix in (".py", ".html", ".j2", ".jinja")
)


def fields(template):
    return {field for _, field, _, _ in string.Formatter().parse(template) if field}


def test_every_sentence_has_both_languages_with_the_same_fields():
    assert [key for key, entry in ENTRIES.items() if set(entry) - WEB != {"en", "id"}] == []
    for entry in (entry for entry in ENTRIES.values() if WEB & set(entry)):
        assert fields(entry["en_web"]) == fields(entry["id_web"]) <= fields(entry["en"])
    differing = [key for key, entry in ENTRIES.items() if fields(entry["en"]) != fields(entry["id"])]
    assert differing == ["base.bilingual"]


def test_the_source_and_the_catalogue_name_the_same_sentences():
    asked = set(re.findall(r'(?:Message|text)\(\s*"([a-z_]+\.\w+)"', SOURCE))
    assert sorted(asked - ENTRIES.keys()) == []
    assert [key for key in ENTRIES if f'"{key}"' not in SOURCE] == []


def test_a_message_is_english_text_that_can_be_translated_after_a_journey():
    message = pickle.loads(pickle.dumps(Message("engine.value_of", name="S", value=12345.6)))
    assert (message, translate(message, "id")) == ("S = 12,345.6", "S = 12.345,6")


def test_whoever_shows_a_sentence_chooses_between_flags_and_buttons():
    with for_the_web():
        message = Message("cases.skipped", reason=Message("cases.maybe_cumulative"))
        assert "--" not in translate(message, "en") + translate(message, "id")
    assert "--cumulative" in message
    assert translate(message, "en") == message


@pytest.mark.parametrize(
    ("value", "digits", "english", "indonesian"),
    [
        (1769664.4, 3, "1,769,664", "1.769.664"),
        (0.0279768, 3, "0.028", "0,028"),
        (1.57e-6, 6, "1.57e-6", "1,57e-6"),
        (100.0, 6, "100", "100"),
        (-0.99996, 3, "-1", "-1"),
    ],
)
def test_numbers(value, digits, english, indonesian):
    assert (format_number(value, "en", digits), format_number(value, "id", digits)) == (english, indonesian)


def test_a_percentage_never_rounds_to_a_certainty():
    assert [format_percent(p, "id") for p in (0, 0.0002, 0.928, 0.9999, 1)] == [
        "0%",
        "0,02%",
        "92,8%",
        ">99,9%",
        "100%",
    ]
