"""The wheels that wabah needs on another computer.

pip fetches wheels for any platform, but judges their dependencies' markers by the one that it runs on. So it is asked
for one level of dependencies at a time, and the markers are judged here.
"""

import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from email import message_from_bytes
from pathlib import Path
from typing import NamedTuple

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name, parse_wheel_filename

PIP = (sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check")


class Refusal(Exception):
    """Why no bundle can be made."""


class Platform(NamedTuple):
    """An operating system: its names in markers, its processors (the usual ones, and all) and its oldest release."""

    name: str
    sys_platform: str
    usual: tuple[str, ...]
    machines: dict[str, str]
    oldest: tuple[int, ...]  # of Windows, of macOS, or of Linux's glibc


PLATFORMS = {
    "windows": Platform("Windows", "win32", ("x86_64",), {"x86_64": "AMD64"}, (10,)),
    "macos": Platform("Darwin", "darwin", ("arm64", "x86_64"), {"arm64": "arm64", "x86_64": "x86_64"}, (12, 0)),
    "linux": Platform("Linux", "linux", ("x86_64",), {"x86_64": "x86_64", "arm64": "aarch64"}, (2, 28)),
}


class Target(NamedTuple):
    system: str
    processor: str
    python: str

    def __str__(self) -> str:
        return f"Python {self.python} on {self.system} ({self.processor})"

    def tags(self) -> list[str]:
        platform = PLATFORMS[self.system]
        machine = platform.machines[self.processor]
        if self.system == "linux":
            glibcs = range(platform.oldest[1], 4, -1)
            return [*(f"manylinux_2_{minor}_{machine}" for minor in glibcs), f"manylinux2014_{machine}"]
        return [f"macosx_{platform.oldest[0]}_0_{machine}" if self.system == "macos" else "win_amd64"]

    def applies(self, requirement: Requirement, extra: str = "") -> bool:
        platform, version = PLATFORMS[self.system], f"{self.python}.0"
        environment = {
            "extra": extra,
            "implementation_name": "cpython",
            "implementation_version": version,
            "os_name": "nt" if self.system == "windows" else "posix",
            "platform_machine": platform.machines[self.processor],
            "platform_python_implementation": "CPython",
            "platform_release": "0",
            "platform_system": platform.name,
            "platform_version": "",
            "python_full_version": version,
            "python_version": self.python,
            "sys_platform": platform.sys_platform,
        }
        return requirement.marker is None or requirement.marker.evaluate(environment)


def read_pins(path: Path) -> list[Requirement]:
    lines = (line.partition("#")[0].strip() for line in path.read_text(encoding="utf-8").splitlines())
    return [Requirement(line) for line in lines if line]


def download(target: Target, wanted: Sequence[str], folder: Path) -> list[Path]:
    """Without their dependencies, from whichever index pip is set up for."""
    options = ["--no-deps", "--only-binary=:all:", "--implementation=cp", f"--python-version={target.python}"]
    options += [f"--platform={tag}" for tag in target.tags()]
    with tempfile.TemporaryDirectory(dir=folder) as own:
        command = [*PIP, "download", *options, "--dest", own, *wanted]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        if done.returncode:
            reason = "\n".join(done.stderr.strip().splitlines()[-3:])
            raise Refusal(f"The wheels for {target} could not be fetched. pip says:\n{reason}")
        return [path.replace(folder / path.name) for path in sorted(Path(own).iterdir())]


def resolve(
    target: Target,
    root: Path,
    extras: Iterable[str],
    pins: Sequence[Requirement],
    fetch: Callable[[list[str]], list[Path]],
) -> list[Path]:
    """The wheel ``root`` and all that it needs, in the pinned versions. ``fetch`` gives the wheels of requirements."""
    pinned = {canonicalize_name(pin.name): pin.specifier for pin in pins if target.applies(pin)}
    wheels, seen = {parse_wheel_filename(root.name)[0]: root}, set[tuple[str, str]]()
    needs = [Requirement(f"{next(iter(wheels))}[{','.join(extras)}]")]
    while needs:
        named = [(canonicalize_name(need.name), need) for need in needs]
        if new := {name: pinned.get(name, need.specifier) for name, need in named if name not in wheels}:
            fetched = fetch([f"{name}{versions}" for name, versions in new.items()])
            wheels |= {parse_wheel_filename(path.name)[0]: path for path in fetched}
        needs = []
        for name, need in named:
            if not need.specifier.contains(version := parse_wheel_filename(wheels[name].name)[1], prereleases=True):
                raise Refusal(f"{target} needs {need}, but constraints.txt leads to {version}.")
            for extra in (extra for extra in ("", *need.extras) if (name, extra) not in seen):
                seen.add((name, extra))
                needs += [each for each in _requirements(wheels[name]) if target.applies(each, extra)]
    return sorted(wheels.values())


def _requirements(wheel: Path) -> Iterator[Requirement]:
    with zipfile.ZipFile(wheel) as archive:
        name = next(
            name for name in archive.namelist() if name.endswith(".dist-info/METADATA") and name.count("/") == 1
        )
        return map(Requirement, message_from_bytes(archive.read(name)).get_all("Requires-Dist", []))
