"""Files that are held in memory, as uploads are."""

import pandas as pd
import pytest

from wabah import WabahError, read_cases
from wabah.base.files import Loaded


def test_a_loaded_file_reads_as_the_same_file_on_disk(tmp_path):
    path = tmp_path / "DBD 2023.csv"
    path.write_bytes(b"Kecamatan;Jan;Feb;Mar\nAjung;1;2;3\nPanti;4;-;6\n")
    loaded, stored = read_cases(Loaded(path.name, path.read_bytes())), read_cases(path)
    pd.testing.assert_frame_equal(loaded, stored)
    assert loaded.attrs == stored.attrs
    assert loaded["cases"].sum() == 16


@pytest.mark.parametrize("name", ["jember", "cases.csv"])
def test_the_name_of_a_loaded_file_selects_nothing(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cases.csv").write_text("month,cases\n2020-01,1\n2020-02,2\n")
    assert read_cases(Loaded(name, b"month,cases\n2023-01,7\n2023-02,8\n"))["cases"].tolist() == [7, 8]
    with pytest.raises(WabahError, match=name):
        read_cases(Loaded(name, b""))
