"""Run the examples of the README and the manual: python run.py python .ci/examples.py [PAGE...]

Each page runs from top to bottom, in a copy of docs/examples. By the first line of a fenced block:

    sh           its wabah commands must succeed (but for serve, which .ci/installed.py tries)
    python       must run
    toml NAME    is saved as that file; a whole model must load, with a name or without
    text output  its lines must be in what the last command printed
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import sys
import tempfile
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import wabah
from wabah.app.cli import main

ROOT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"^```(\w+) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
# This page takes a minute and outside data, so its commands run only when it is named.
SLOW, SCHOOL = "tutorial-posterior.md", ROOT.parent / "shared" / "faults" / "models" / "flu_two.csv"


def squeezed(text: str) -> str:
    return " ".join(text.split())


def run_block(kind: str, name: str, body: str, printed: io.StringIO, names: dict) -> None:
    if kind == "sh":
        for line in body.splitlines():
            words = shlex.split(line.removeprefix("python3 run.py ").partition(" > ")[0], comments=True)
            if words[:1] == ["wabah"] and words[1] != "serve":
                printed.seek(0)
                printed.truncate()
                assert main(words[1:]) == 0, line
    elif kind == "python":
        exec(body, names)  # noqa: S102 (the manual's own code)
    elif kind == "toml":
        if "[transitions]" in body:
            wabah.loads(body)
        if name:
            Path(name).write_text(body, encoding="utf-8")
    elif (kind, name) == ("text", "output"):
        for line in body.splitlines():
            assert squeezed(line) in squeezed(printed.getvalue()), f"not printed: {line}"


def run_page(page: Path) -> bool:
    printed, names, start = io.StringIO(), {}, time.monotonic()
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        os.environ["WABAH_HOME"] = str(Path(folder, "home"))
        shutil.copytree(ROOT / "docs" / "examples", folder, dirs_exist_ok=True)
        if page.name == SLOW and len(sys.argv) > 1:
            shutil.copy(SCHOOL, "flu.csv")
        elif page.name == SLOW:
            blocks = [block for block in blocks if block[0] == "toml"]
        for kind, name, body in blocks:
            try:
                with contextlib.redirect_stdout(printed), contextlib.redirect_stderr(printed):
                    run_block(kind, name, body, printed, names)
            except Exception:
                print(
                    f"FAILED {page.name}:\n{body}\n{printed.getvalue()[-2000:]}\n{traceback.format_exc()}", flush=True
                )
                return False
    print(f"ok {page.name}: {len(blocks)} blocks, {time.monotonic() - start:.0f} s", flush=True)
    return True


if __name__ == "__main__":
    pages = [Path(page).resolve() for page in sys.argv[1:]] or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    with ProcessPoolExecutor(2) as pool:
        results = list(pool.map(run_page, pages))
    sys.exit(not all(results))
