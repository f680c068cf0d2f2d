import os
from pathlib import Path

import pytest

from wabah.base import files
from wabah.base.errors import WabahError
from wabah.base.files import decode, replacing, write_text


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "runs.csv"
    write_text(path, "old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("runs.csv", "old")]


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(WabahError, match="no folder"):
        write_text(tmp_path / "absent" / "runs.csv", "")


def test_what_windows_would_refuse_is_explained(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_WINDOWS", True)
    for name in ("hasil 10:30.csv", "Con.html", "apa?.csv"):
        with pytest.raises(WabahError, match="Windows allows no file named"):
            write_text(tmp_path / name, "")
    with pytest.raises(WabahError, match="open in another program"), replacing(tmp_path / "control.docx"):
        raise PermissionError(13, "Permission denied")


@pytest.mark.skipif(os.name == "nt", reason="names are not bytes there")
def test_a_name_outside_the_locale_becomes_text():
    assert [files.stem_text(Path(name)) for name in ("Jos\udcc3\udca9.toml", "Jos\udce9.toml")] == ["José", "Jos\ufffd"]


def test_windows_text_is_read_and_other_bytes_are_refused():
    assert decode("µ é\r\n".encode("cp1252"), "a") == ("µ é\n", "cp1252")
    with pytest.raises(WabahError, match="not a text file"):
        decode(b"PK\x03\x04\0\0\0\0", "a")
