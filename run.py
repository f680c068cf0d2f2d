"""Run a command in the project's own virtual environment, which is made and filled on first use.

python run.py wabah report cholera
python run.py pytest
python run.py python benchmarks/speed.py
python run.py bundle --for windows
"""

import hashlib
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
HOME = ROOT / ".venv"
PROGRAMS = HOME / ("Scripts" if os.name == "nt" else "bin")


def install(extras: str) -> None:
    """Install the package with its extras, unless that was done for these very requirements in this very place."""
    requirements = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements + os.fsencode(ROOT)).hexdigest()
    stamp = HOME / f"installed{extras}"
    if stamp.is_file() and stamp.read_text(encoding="ascii") == digest:
        return
    print("Installing into .venv; this is needed once.", file=sys.stderr)
    if not any(PROGRAMS.glob("pip*")):
        venv.create(HOME, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PROGRAMS / "python"), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call(
        [*pip, "--constraint", "constraints.txt", "--editable", f".{extras}"], cwd=ROOT, stdout=sys.stderr
    ):
        sys.exit("The installation failed; pip's reason is above.")
    for tests in list(HOME.glob("**/site-packages/**/tests")) if extras in ("", "[sbml]") else ():
        shutil.rmtree(tests, ignore_errors=True)  # the libraries' own, a fifth of their size
    # pip compiles what it copies, but not sources that it only links to.
    subprocess.call([pip[0], "-m", "compileall", "-q", "src"], cwd=ROOT, stdout=sys.stderr)
    stamp.write_text(digest, encoding="ascii")


def extras_for(command: list[str]) -> str:
    if command[0] in ("wabah", "bundle", "pip"):
        return "[sbml]" if any(word.lower().endswith((".xml", ".sbml")) for word in command) else ""
    return "[bench]" if any("benchmarks" in Path(word).parts for word in command) else "[dev]"


def main(command: list[str]) -> int:
    if not command:
        sys.exit(__doc__)
    if sys.version_info < (3, 11):  # noqa: UP036 (this script may be started by any Python)
        sys.exit("wabah needs Python 3.11 or newer.")
    install(extras_for(command))
    if command[0] == "bundle":
        command = ["python", str(ROOT / "bundle" / "make.py"), *command[1:]]
    program = [str(PROGRAMS / command[0]), *command[1:]]
    try:
        if os.name != "nt":
            os.execv(program[0], program)
        return subprocess.call(program)
    except FileNotFoundError:
        sys.exit(f"There is no program '{command[0]}' in .venv.\n\n{__doc__}")
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
