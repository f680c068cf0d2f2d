"""What holds for every command."""

import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import wabah as library
from wabah.app.cli import main, terminal, watcher
from wabah.app.cli.commands import COMMANDS
from wabah.base.messages import Message


def test_version(wabah):
    assert wabah("--version").out == f"wabah {library.__version__}\n"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_help_in_both_languages_and_a_library_function(wabah, name):
    assert f"  {name} " in wabah("--help").out
    english, indonesian = wabah(f"{name} --help").out, wabah(f"{name} -h --lang id").out
    assert english.startswith(f"Usage: wabah {name}")
    assert indonesian.startswith(f"Penggunaan: wabah {name}")
    assert set(english.splitlines()) & set(indonesian.splitlines()) == {""}
    assert callable(getattr(library, "read_cases" if name == "cases" else name))


@pytest.mark.parametrize("line", ["--lang id check sir", "check --lang id sir", "check sir --lang=ID"])
def test_the_language_may_stand_anywhere_and_lasts_one_command(wabah, line):
    assert "tidak ada kesalahan" in wabah(line).out
    assert "no errors" in wabah("check sir").out


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("simulat sir", "Did you mean 'simulate'?"),
        ("--json check sir", "A command must come before"),
        ("check", "MODEL is missing"),
        ("check colera", "Did you mean 'cholera'?"),
        ("check absent.toml", "no file 'absent.toml'"),
        ("check sir cholera", "'cholera' is more than"),
        ("check sir --jsn", "Did you mean '--json'?"),
        ("check sir -json", "Did you mean '--json'?"),
        ("check sir --json=1", "takes no value"),
        ("check sir --set", "needs a value"),
        ("check sir --set beta", "NAME=VALUE"),
        ("check sir --set betta=1", "Did you mean 'beta'?"),
        ("check sir --lang fr", "Choose en or id"),
        ("check cholera --scenario case-9", "case-9"),
        ("check sir --jsn --lang id", "Opsi '--jsn' tidak ada"),
        ("simulate sir --runs 1.5", "whole number"),
        ("simulate sir --until 1,5", "decimal point"),
        ("simulate sir --until nan", "finite number"),
        ("simulate sir --runs 0 --json", "runs"),
        ("simulate sir --runs 99999999 -o runs.ods", ".csv"),
        ("simulate sir --runs 99999999 -o absent/runs.csv", "no folder"),
        ("report sir --runs 99999999 -o sir.toml", ".html"),
        ("report sir --runs 0", "runs"),
        ("report sir --method exact", "ssa"),
        ("analyze sir --seed -1", "seed"),
    ],
)
def test_bad_input_exits_2_with_its_cause_and_writes_nothing(wabah, line, words):
    outcome = wabah(line)
    assert (outcome.code, outcome.out, os.listdir()) == (2, "", [])  # noqa: PTH208
    assert words in outcome.err


def test_a_users_text_is_neither_markup_nor_a_control_code(wabah):
    text = library.load("sir").text.replace("Susceptible", r"[/b] [red]x[/red] :smile: \u001b[2J")
    Path("m.toml").write_text(text, encoding="utf-8")
    out = wabah("simulate m.toml --method ode").out
    assert "[/b] [red]x[/red] :smile:" in out
    assert "\x1b" not in out


def test_a_console_without_unicode_gets_stand_ins(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr(sys, "stderr", console)
    assert main(["check", "sir", "--set", "λ_é中=1"]) == 2
    assert rb"lambda_e\u4e2d" in console.buffer.getvalue()


def test_json_is_strict(capsys):
    terminal.show_json({"a": (float("nan"), float("inf"), 1.5)})
    assert "".join(capsys.readouterr().out.split()) == '{"a":[null,null,1.5]}'


def test_ctrl_c_while_writing_keeps_the_old_file(wabah, monkeypatch):
    def interrupt(column):
        raise KeyboardInterrupt

    Path("runs.csv").write_text("old")
    monkeypatch.setattr("wabah.reports.spreadsheet.coded", interrupt)
    outcome = wabah("simulate sir --method ode -o runs.csv")
    assert (outcome.code, outcome.err) == (130, "Stopped.\n")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("runs.csv", "old")]


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_goes_to_standard_error(capsys, monkeypatch, is_terminal):
    monkeypatch.setattr(watcher, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    watching = watcher.TerminalWatcher()
    with watching.task("[/outer]") as advance:
        with watching.task(Message("runs.writing")) as inner:
            inner(1)
        advance(0.5)
    out, err = capsys.readouterr()
    assert out == ""
    assert "[/outer]" in err


def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([sys.executable, "-m", "wabah", "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_quick_commands_load_nothing_heavy():
    script = f"""
import sys
from wabah.app.cli import main
for words in (["--help"], ["check", "cholera"], ["models"], *([name, "--help"] for name in {list(COMMANDS)})):
    assert main(words) == 0
assert not {{"numpy", "numba", "sympy", "matplotlib", "pydantic"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
