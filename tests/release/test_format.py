"""A file from a later release is refused as that."""

import pytest

import wabah
from wabah.surveillance.klb.rules import load_rules


@pytest.mark.parametrize("read", [wabah.load, load_rules])
def test_a_later_format_is_the_only_error(tmp_path, read):
    (file := tmp_path / "later.toml").write_text("format = 99\n[strata]\nage = 3\n", encoding="utf-8")
    with pytest.raises(wabah.ModelError, match=r"(?s)line 1: This file has format 99.*Install a newer") as caught:
        read(file)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize("value", ["0", "1.5", '"1"', "true"])
def test_a_format_is_a_whole_number(value):
    with pytest.raises(wabah.ModelError, match="a whole number from 1"):
        wabah.loads(f"format = {value}\n{wabah.load('sir').text}")
