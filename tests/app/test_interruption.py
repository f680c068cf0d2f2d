"""Ctrl-C ends a command wherever it is, and leaves no unfinished file."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

needs_signals = pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process alone")

# `wabah new` with a draft half written, inside a call into C that holds the interpreter's lock for years.
STUCK = """
import os, pathlib, sys, time
from wabah.app.cli import main, supervisor

def write_text(path, content, **options):
    path.write_bytes(b"half")
    print("writing", flush=True)
    {stall}

pathlib.Path.write_text = write_text
if __name__ == "__main__":
    supervisor.START_METHOD = {method!r}
    sys.exit(main())
"""
IN_C, ASLEEP = "sum(range(10**17))", "time.sleep(600)"


@contextmanager
def stuck(folder, stall, method="fork", words=""):
    (folder / "stuck.py").write_text(STUCK.format(stall=stall, method=method))
    (folder / "m.toml").write_text("old")
    command = [sys.executable, "stuck.py", "new", "m.toml", "--force", *words.split()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a signal that is ignored here stays so there
    with subprocess.Popen(command, cwd=folder, text=True, **pipes) as process:
        signal.signal(signal.SIGINT, usual)
        try:
            assert process.stdout.readline() == "writing\n"
            assert len(list(folder.glob(".wabah-*"))) == 1
            yield process
        finally:
            process.kill()
    assert sorted(path.name for path in folder.iterdir()) == ["m.toml", "stuck.py"]
    assert (folder / "m.toml").read_text() == "old"


@needs_signals
@pytest.mark.parametrize(
    ("method", "words", "number", "code", "said"),
    [
        ("fork", "", signal.SIGINT, 130, "Stopped.\n"),
        ("spawn", "--lang id", signal.SIGINT, 130, "Dihentikan.\n"),
        ("fork", "", signal.SIGTERM, 143, "Stopped by signal 15.\n"),
    ],
)
def test_a_signal_ends_a_call_into_c_and_keeps_the_old_file(tmp_path, method, words, number, code, said):
    with stuck(tmp_path, IN_C, method, words) as process:
        process.send_signal(number)
        assert (process.communicate(timeout=60), process.returncode) == (("", said), code)


@needs_signals
def test_the_work_ends_with_a_command_that_is_killed(tmp_path):
    with stuck(tmp_path, ASLEEP) as process:
        process.kill()
        assert process.communicate(timeout=60) == ("", "")  # the pipes close only when the work has ended too


@needs_signals
def test_work_that_the_system_kills_is_explained(tmp_path):
    with stuck(tmp_path, "os.read(0, 1), os.kill(os.getpid(), 9)") as process:
        assert "lack of memory" in process.communicate(timeout=60)[1]
        assert process.returncode == 137
