"""Make a folder for a USB stick, from which wabah installs and starts on a computer without a network."""

import argparse
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape
from wheels import PIP, PLATFORMS, Refusal, Target, download, read_pins, resolve

from wabah import WabahError, __version__

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
STARTERS = {"windows": "MULAI.bat", "macos": "MULAI.command", "linux": "MULAI.sh"}
GUIDE, FILES = "PANDUAN.html", "berkas"


def python_version(text: str) -> str:
    if not re.fullmatch(r"3\.[1-9]\d", text) or int(text[2:]) < 11:
        raise argparse.ArgumentTypeError(f"'{text}' is no version such as 3.12; wabah needs 3.11 or newer")
    return text


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="run.py bundle", description=__doc__)
    add = parser.add_argument
    add("--for", dest="system", required=True, choices=PLATFORMS, help="the other computer's system")
    add("--python", action="append", type=python_version, metavar="3.N", help="repeatable; by default this one's")
    add("--processor", action="append", choices=("x86_64", "arm64"), help="by default x86_64, and both for macOS")
    add("--extra", action="append", choices=("sbml", "cluster"), default=[], help="repeatable")
    add("--boundaries", type=Path, metavar="FILE", help="boundaries that the maps then use")
    add("-o", "--output", type=Path, metavar="FOLDER", help="a new one; by default dist/wabah-VERSION-SYSTEM")
    options = parser.parse_args(words)
    platform = PLATFORMS[options.system]
    options.python = sorted(set(options.python or ["{}.{}".format(*sys.version_info)]))
    options.processor = sorted(set(options.processor or platform.usual))
    if not set(options.processor) <= platform.machines.keys():
        parser.error("Windows is served by x86_64 alone; on an ARM processor it runs the x86_64 Python too")
    options.output = options.output or Path("dist", f"wabah-{__version__}-{options.system}")
    return options


def copy_boundaries(path: Path, folder: Path) -> str:
    """Read here first, since a file that is refused on the other computer cannot be mended there."""
    from wabah.surveillance.geography import load_boundaries

    found = load_boundaries(path)
    for warning in found.warnings:
        print(f"Warning: {warning}", file=sys.stderr)
    (copy := folder / "batas" / found.name).parent.mkdir()
    copy.write_bytes(found.content)
    return copy.relative_to(folder).as_posix()


def gather(targets: list[Target], extras: list[str], folder: Path) -> dict[str, list[Path]]:
    """The wheels of each target, by the name that start.py gives its Python. The first is pip's own."""
    folder.mkdir()
    if subprocess.call([*PIP, "wheel", "--no-deps", "--wheel-dir", str(folder), str(ROOT)]):
        raise Refusal("wabah's own wheel could not be built; pip's reason is above.")
    (own,) = folder.glob("*.whl")
    pins, found = read_pins(ROOT / "constraints.txt"), {}
    for target in targets:
        print(f"Fetching the wheels for {target}.", file=sys.stderr)
        fetch = partial(download, target, folder=folder)
        pip = fetch([str(pin) for pin in pins if pin.name == "pip"])
        found[f"{target.python} {target.processor}"] = [*pip, *resolve(target, own, extras, pins, fetch)]
    return found


def write_starter(folder: Path, system: str, wheels: dict[str, list[Path]], boundaries: str | None) -> None:
    """With the guide, and the list by which the starter checks and installs the wheels."""
    files = folder / FILES
    manifest = {
        "version": __version__,
        "system": system,
        "oldest": PLATFORMS[system].oldest,
        "boundaries": boundaries,
        "bytes": max(sum(map(_unpacked_size, paths)) for paths in wheels.values()),
        "wheels": {
            kind: [[path.name, hashlib.sha256(path.read_bytes()).hexdigest()] for path in paths]
            for kind, paths in wheels.items()
        },
    }
    (files / "bundle.json").write_text(json.dumps(manifest, indent=1), encoding="utf-8")
    shutil.copyfile(HERE / "start.py", files / "start.py")
    loader = FileSystemLoader(HERE / "templates")
    templates = Environment(
        loader=loader, undefined=StrictUndefined, autoescape=select_autoescape(), keep_trailing_newline=True
    )
    starter, windows = folder / STARTERS[system], system == "windows"
    fields = manifest | {"pythons": sorted({kind.split()[0] for kind in wheels}), "starter": starter.name}
    script = templates.get_template("starter.bat" if windows else "starter.sh").render(fields)
    starter.write_text(script, encoding="ascii", newline="\r\n" if windows else "\n")
    starter.chmod(0o755)
    (folder / GUIDE).write_text(templates.get_template("guide.html").render(fields), encoding="utf-8")


def _unpacked_size(wheel: Path) -> int:
    with zipfile.ZipFile(wheel) as archive:
        return sum(each.file_size for each in archive.infolist())


def make(options: argparse.Namespace) -> None:
    """The folder appears whole or not at all."""
    output: Path = options.output.resolve()
    if output.exists() and (output.is_file() or any(output.iterdir())):
        raise Refusal(f"'{options.output}' is there already. Remove it, or name a new folder with -o.")
    output.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".wabah-", dir=output.parent) as scratch:
        draft = Path(scratch, "bundle")
        (files := draft / FILES).mkdir(parents=True)
        boundaries = options.boundaries and copy_boundaries(options.boundaries, files)
        targets = [Target(options.system, each, python) for each in options.processor for python in options.python]
        write_starter(draft, options.system, gather(targets, options.extra, files / "wheels"), boundaries)
        if output.exists():
            output.rmdir()
        draft.rename(output)
    size = sum(path.stat().st_size for path in output.rglob("*") if path.is_file())
    print(f"Wrote {options.output} ({size / 1e6:.0f} MB). Copy the whole folder, and start {STARTERS[options.system]}.")
    print(f"The other computer needs Python {' or '.join(options.python)}, which is not in the folder.")


def main(words: list[str]) -> int:
    try:
        make(parse(words))
    except (Refusal, WabahError, OSError) as error:
        print(error, file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
