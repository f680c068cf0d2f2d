"""Install wabah as a stranger would, into a clean environment outside the checkout, and try its three main commands.

The environment is of whichever Python runs this. By default a wheel is built and installed, with constraints.txt.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import tomllib
import venv
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urljoin
from urllib.request import ProxyHandler, Request, build_opener

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 900  # seconds for any one step
CHOLERA_R0 = "5.94"  # (beta_h N + beta_e N xi / (k delta)) / (gamma + mu)
LINKS = re.compile(r"""(?:(?:href|src)=|from |import\(?\s*|url\()["']((?:/static|\.)/[^"']+)["']""")


def require(holds: object, failure: str) -> None:
    if not holds:
        sys.exit(f"FAILED: {failure}")


class Installation:
    """A new environment, and beside it an empty folder with an awkward name, in which the commands run."""

    def __init__(self, home: Path) -> None:
        self.home, self.folder = home, home / "data José"
        self.folder.mkdir()
        venv.create(home / "env", with_pip=True, symlinks=os.name != "nt")
        self.programs = home / "env" / ("Scripts" if os.name == "nt" else "bin")
        # Nothing of the checkout may be found, and the console is one without Unicode.
        self.variables = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "NUMBA"))}
        self.variables["PYTHONIOENCODING"] = "ascii"
        self.variables["WABAH_HOME"] = str(home / "remembered")

    def start(self, program: str, *words: str | Path) -> "subprocess.Popen[str]":
        return subprocess.Popen(
            [self.programs / program, *words],
            cwd=self.folder,
            env=self.variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="ascii",
            errors="backslashreplace",
        )

    @contextmanager
    def running(self, program: str, *words: str | Path) -> Iterator["subprocess.Popen[str]"]:
        print(program, *(ascii(str(word))[1:-1] for word in words), flush=True)
        with self.start(program, *words) as process:
            (deadline := threading.Timer(PATIENCE, process.kill)).start()
            try:
                yield process
            finally:
                deadline.cancel()
                process.kill()

    def run(self, program: str, *words: str | Path) -> str:
        with self.running(program, *words) as process:
            said = process.communicate()[0]
        require(process.returncode == 0, f"{program} ended with {process.returncode}:\n{said}")
        require(program != "wabah" or not re.search(r"Traceback|\wWarning:", said), f"Python complained:\n{said}")
        return said

    def pip(self, *words: str | Path) -> None:
        self.run("python", "-m", "pip", "--quiet", "--disable-pip-version-check", *words)

    def text(self, name: str) -> str:
        return (self.folder / name).read_text(encoding="utf-8")


def build_wheel(site: Installation) -> Path:
    site.pip("wheel", "--no-deps", "--wheel-dir", site.home, ROOT)
    (wheel,) = site.home.glob("wabah-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
        require(any(name.endswith("/LICENSE") for name in archive.namelist()), "the wheel has no licence")
    files = (path for path in (ROOT / "src").rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    source = {path.relative_to(ROOT / "src").as_posix() for path in files}
    require(held == source, f"the wheel and src/ differ in {sorted(held ^ source)}")
    return wheel


def install_from_bundle(site: Installation) -> None:
    """By its starter, in a namespace without a network if the system allows one."""
    stick = site.home / "flash disk"
    subprocess.run([sys.executable, ROOT / "run.py", "bundle", "--for", "linux", "-o", stick], check=True)
    cut = ["unshare", "--net", "--map-root-user"]
    if not shutil.which(cut[0]) or subprocess.call([*cut, "true"]):
        print("The network could not be cut.")
        cut = []
    subprocess.run([*cut, stick / "MULAI.sh", "--version"], env=site.variables, stdin=subprocess.DEVNULL, check=True)
    site.programs = Path(site.variables["WABAH_HOME"], "program", "bin")


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return [requirement.replace(">=", "==") for requirement in project["dependencies"]]


def contains(what: str, content: str, *expected: str) -> None:
    require(not (missing := [part for part in expected if part not in content]), f"{what} lacks {missing}")


def try_report(site: Installation) -> None:
    contains("the summary", site.run("wabah", "report", "cholera"), "R0", CHOLERA_R0)
    contains("the report", site.text("cholera.html"), CHOLERA_R0, "<svg", "<math", "</html>")


def try_brief(site: Installation) -> None:
    facts = "Jember", "Desember 2012", "69 kasus", "KLB"
    contains("the summary", site.run("wabah", "brief", "jember"), *facts)
    contains("the brief", site.text("brief.html"), *facts, "<svg", "</html>")
    with zipfile.ZipFile(site.folder / "brief.docx") as document:
        contains("the Word brief", document.read("word/document.xml").decode(), *facts, "<w:drawing>")


def try_serve(site: Installation) -> None:
    with site.running("wabah", "serve", "--port", "0", "--no-browser") as server:
        assert server.stdout
        said = server.stdout.readline()
        address = re.search(r"http://127\.0\.0\.1:\d+/", said)
        require(address, f"the server gave no address:\n{said}")
        assert address
        try_pages(address[0])
        try_view(address[0])
        server.terminate()
        said = server.communicate(timeout=60)[0]
    require("Traceback" not in said, f"the server complained:\n{said}")


def fetch(url: str, fields: object = None) -> tuple[str, str]:
    """The type and the text of an answer."""
    body = None if fields is None else json.dumps(fields).encode()
    request = Request(url, body, {"Content-Type": "application/json"} if body else {})
    with build_opener(ProxyHandler({})).open(request, timeout=PATIENCE) as answer:
        return answer.headers.get_content_type(), answer.read().decode()


def try_pages(address: str) -> None:
    """The pages, the files that they name, and those that these name."""
    types = {"": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
    urls = [address + page for page in ("", "officer", "modeller")]
    for url in urls:
        kind, content = fetch(url)
        require(content and kind == types.get(Path(url.removeprefix(address)).suffix, kind), f"{url} is {kind}")
        urls += sorted({urljoin(url, link) for link in LINKS.findall(content)} - set(urls))
    contains("the pages' links", " ".join(urls), "report.css", "officer.js", "modeller.js", "work.js")


def try_view(address: str) -> None:
    model = """
        infected = ["I"]
        until = 50
        compartments = { S = 999, I = 1 }
        transitions = { infection = "S -> I: 0.75 * S * I / 1000", recovery = "I -> : 0.2 * I" }
    """
    last = json.loads(fetch(f"{address}api/views/model-analysis?lang=en", {"text": model})[1].splitlines()[-1])
    require("answer" in last, f"the view answered {last!a}")
    contains("the analysis", json.dumps(last), "3.75", "26.7")  # R0 = 0.75 / 0.2, and 1 / R0 dies out


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit from the checkout's git URL")
    parser.add_argument("--lowest", action="store_true", help="use the lowest versions that pyproject.toml allows")
    parser.add_argument("--bundle", action="store_true", help="make a bundle for Linux, and install from that")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="wabah-", ignore_cleanup_errors=True) as home:
        site = Installation(Path(home))
        if options.bundle:
            install_from_bundle(site)
        else:
            source = f"git+{ROOT.as_uri()}" if options.git else build_wheel(site)
            versions = lowest_versions() if options.lowest else ["--constraint", str(ROOT / "constraints.txt")]
            site.pip("install", "--no-compile", source, *versions)
        for attempt in (try_report, try_brief, try_serve):
            attempt(site)
    print(f"Installed on Python {sys.version.split()[0]}: report, brief and serve work.")


if __name__ == "__main__":
    main()
