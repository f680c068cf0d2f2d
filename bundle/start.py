"""Install wabah from the wheels beside this file, once, and start it. Nothing is written beside this file.

Without arguments, or with --port or --no-browser, it opens the web app; other arguments are a command of wabah's.
Any Python from 3.6 on may run this, and has to be able to say that it is the wrong one. So it keeps to that syntax, and
its sentences cannot come from wabah's catalogue.
"""

import errno
import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import time
from pathlib import Path
from typing import IO, Any

HERE = Path(__file__).resolve().parent
SYSTEM = {"win32": "windows", "darwin": "macos"}.get(sys.platform, sys.platform)
NAMES = {"windows": "Windows", "macos": "macOS", "linux": "Linux"}
ASK = "Mintalah paket yang sesuai kepada pembuat paket ini."
KEEP_BOUNDARIES = (
    "import sys; from wabah.surveillance.geography import load_boundaries, memory; "
    "memory.keep(load_boundaries(sys.argv[1]), (), {})"
)


class Stop(Exception):
    """What the user is told, line by line."""


def say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)


def kind() -> str:
    """This Python as the bundle names it, such as "3.12 x86_64"."""
    machine = sysconfig.get_platform()[4:] if SYSTEM == "windows" else platform.machine()
    processor = {"amd64": "x86_64", "aarch64": "arm64"}.get(machine, machine) if sys.maxsize > 2**32 else "32-bit"
    build = "t" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
    name = "" if sys.implementation.name == "cpython" else f" {sys.implementation.name}"
    return f"{sys.version_info[0]}.{sys.version_info[1]}{build} {processor}{name}"


def check_system(bundle: "dict[str, Any]") -> None:
    if bundle["system"] != SYSTEM:
        raise Stop(f"Paket ini untuk {NAMES[bundle['system']]}, bukan untuk {NAMES.get(SYSTEM, SYSTEM)}.", ASK)
    if sys.platform == "win32":
        name, release = "Windows", str(sys.getwindowsversion().major)
    elif SYSTEM == "macos":  # an older Python is told 10.16 for any from 11 on
        name, release = "macOS", platform.mac_ver()[0].replace("10.16", "")
    else:
        name, release = "Linux dengan glibc", platform.libc_ver()[1] or "0"
    if release and [*map(int, release.split(".")), 0] < bundle["oldest"]:
        raise Stop(f"wabah memerlukan {name} {'.'.join(map(str, bundle['oldest']))} atau yang lebih baru.")


def fitting_python(kinds: "list[str]") -> "list[str]":
    """The command of another Python on this computer, for which the bundle has wheels."""
    versions = sorted({each.split()[0] for each in kinds})
    for version in versions:
        folder = "Python" + version.replace(".", "")
        commands = [[f"python{version}"], ["python3"], ["python"]]
        if SYSTEM == "windows":
            places = (os.environ.get("LOCALAPPDATA", "") + r"\Programs\Python", os.environ.get("PROGRAMFILES", ""))
            commands += [["py", f"-{version}"], *([rf"{place}\{folder}\python.exe"] for place in places)]
        elif SYSTEM == "macos":  # there, python3 may be only an offer to download Xcode's tools
            commands[1:] = [[f"{place}/bin/python{version}"] for place in ("/usr/local", "/opt/homebrew")]
        for command in commands:
            try:
                asked = [*command, "-I", __file__, "--kind"]
                said = subprocess.check_output(asked, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=60)
            except (OSError, subprocess.SubprocessError):
                continue
            if said.decode(errors="replace").strip() in kinds:
                return command
    wanted = " atau ".join("Python {} ({})".format(*each.split()) for each in kinds)
    raise Stop(
        f"Paket ini memerlukan {wanted}, sedangkan yang ditemukan adalah Python {kind()}.",
        f"Pasang Python {versions[-1]} 64-bit seperti dalam PANDUAN.html, lalu mulai lagi.",
        f"Atau mintalah paket untuk Python {kind()} kepada pembuat paket ini." * (sys.version_info >= (3, 11)),
    )


def wait_for(lock: IO[str]) -> None:
    """An impatient user starts twice. The system frees the lock when its holder ends, however that comes about."""
    told = False
    while True:
        try:
            if sys.platform == "win32":
                import msvcrt

                msvcrt.locking(lock.fileno(), msvcrt.LK_NBLCK, 1)
            else:
                import fcntl

                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):  # a file system without locks
                return
            if not told:
                say("wabah sedang dipasang di jendela lain. Menunggu ...")
            told = True
            time.sleep(0.5)


def lend_runtime(packages: Path) -> None:
    """Numba needs a library of Visual C++ that neither Windows nor Python brings. Other wheels carry renamed copies."""
    copies = sorted(packages.glob("*.libs/msvcp140-*.dll"), key=lambda path: path.parent.name != "llvmlite.libs")
    for folder in {path.parent for path in packages.glob("numba/**/*.pyd")} if copies else ():
        shutil.copyfile(copies[0], folder / "msvcp140.dll")


class Installed:
    """wabah's own environment in the user's folder. It counts as there only once its stamp is written."""

    def __init__(self, bundle: "dict[str, Any]") -> None:
        self.bundle, self.wheels = bundle, bundle["wheels"][kind()]
        self.home = Path(os.environ.get("WABAH_HOME") or Path.home() / ".wabah").absolute()
        self.folder, self.log = self.home / "program", self.home / "pemasangan.log"
        self.python = self.folder / ("Scripts/python.exe" if SYSTEM == "windows" else "bin/python")
        foreign = ("PYTHONPATH", "PYTHONHOME", "PYTHONDONTWRITEBYTECODE", "PIP_")
        self.variables = {key: value for key, value in os.environ.items() if not key.startswith(foreign)}
        self.variables["PIP_CONFIG_FILE"] = os.devnull

    def prepare(self) -> None:
        self.home.mkdir(parents=True, exist_ok=True)
        with (self.home / "pemasangan.lock").open("a", encoding="ascii") as lock:
            wait_for(lock)
            stamp, wanted = self.folder / "installed", json.dumps([kind(), self.wheels]).encode()
            if not (stamp.is_file() and stamp.read_bytes() == wanted and self.runs()):
                self.install(stamp)
                stamp.write_bytes(wanted)
            if self.bundle["boundaries"]:
                self.keep_boundaries(HERE / self.bundle["boundaries"])

    def runs(self) -> bool:
        """The Python that it was made from may have been removed since."""
        try:
            asked = [str(self.python), "-I", "-c", "import wabah"]
            return subprocess.call(asked, env=self.variables, stderr=subprocess.DEVNULL) == 0
        except OSError:
            return False

    def install(self, stamp: Path) -> None:
        import venv

        say(
            f"Memasang wabah {self.bundle['version']} di {self.folder}.",
            "Cukup sekali, beberapa menit, tanpa internet.",
        )
        say("1/3 Memeriksa berkas ...")
        for name, digest in self.wheels:
            path = HERE / "wheels" / name
            if not path.is_file() or hashlib.sha256(path.read_bytes()).hexdigest() != digest:
                raise Stop(
                    f"Berkas {path} hilang atau rusak.", "Salin ulang seluruh folder paket ini, lalu mulai lagi."
                )
        for path in (stamp, self.log):
            if path.exists():
                path.unlink()
        if self.folder.exists():
            shutil.rmtree(self.folder)
        needed = 1.3 * self.bundle["bytes"]
        if shutil.disk_usage(self.home).free < needed:
            raise Stop(f"Ruang kosong di {self.home} kurang: perlu {needed / 1e6:.0f} MB. Kosongkan, lalu mulai lagi.")
        say("2/3 Memasang ...")
        # pip runs from its wheel, since Debian's Python comes without one.
        venv.create(self.folder, symlinks=SYSTEM != "windows")
        pip, *wheels = (name for name, _ in self.wheels)
        options = ["--no-index", "--no-deps", "--no-compile", "--no-cache-dir", "--disable-pip-version-check"]
        if not self.call(str(HERE / "wheels" / pip / "pip"), "install", *options, *wheels, cwd=HERE / "wheels"):
            raise Stop(
                "Pemasangan gagal. Mulai lagi; jika tetap gagal, kirim berkas ini kepada pembuat paket:", str(self.log)
            )
        for tests in list(self.folder.glob("**/site-packages/**/tests")):  # the libraries' own
            shutil.rmtree(tests, ignore_errors=True)
        if SYSTEM == "windows" and not Path(os.environ.get("SYSTEMROOT", ""), "System32", "msvcp140.dll").exists():
            lend_runtime(self.folder / "Lib" / "site-packages")
        say("3/3 Menyiapkan dan menguji perhitungan ...")
        if not self.call("-m", "wabah", "simulate", "sir", "--runs", "2"):
            raise Stop(
                "wabah tidak dapat berjalan di komputer ini. Kirim berkas ini kepada pembuat paket:", str(self.log)
            )

    def keep_boundaries(self, path: Path) -> None:
        """Once, so that the user may have wabah forget them."""
        digest = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else "none"
        stamp = self.folder / f"boundaries-{digest[:16]}"
        if stamp.exists():
            return
        if self.call("-c", KEEP_BOUNDARIES, str(path)):
            stamp.touch()
        else:
            say(f"Batas wilayah {path} tidak dapat dibaca, sehingga belum ada peta. Salin ulang folder paket ini.")

    def call(self, *words: str, cwd: "Path | None" = None) -> bool:
        with self.log.open("ab") as log:
            command = [str(self.python), "-I", *words]
            return subprocess.call(command, cwd=cwd, env=self.variables, stdout=log, stderr=log) == 0


def become(command: "list[str]", variables: "dict[str, str]") -> int:
    if sys.platform != "win32":
        os.execvpe(command[0], command, variables)
    return subprocess.call(command, env=variables)


def start(words: "list[str]") -> int:
    try:
        bundle = json.loads((HERE / "bundle.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        raise Stop("Paket ini tidak lengkap. Salin ulang seluruh foldernya, lalu mulai lagi.") from None
    if kind() not in bundle["wheels"] and bundle["system"] == SYSTEM:
        return become([*fitting_python(list(bundle["wheels"])), "-I", __file__, *words], dict(os.environ))
    check_system(bundle)
    installed = Installed(bundle)
    try:
        installed.prepare()
    except OSError as error:
        advice = "Tutup jendela wabah yang lain, pastikan flashdisk terpasang dan disk tidak penuh, lalu mulai lagi."
        raise Stop(f"wabah tidak dapat dipasang di {installed.home}: {error}", advice) from None
    if not words or words[0].partition("=")[0] in ("--port", "--no-browser"):
        say("Membuka wabah di peramban. Biarkan jendela ini terbuka selama bekerja.")
        words = ["serve", "--lang", "id", *words]
        os.chdir(installed.home)  # so that the stick can be ejected
    return become([str(installed.python), "-I", "-m", "wabah", *words], installed.variables)


def main(words: "list[str]") -> int:
    if words == ["--kind"]:
        print(kind())
        return 0
    try:
        return start(words)
    except Stop as stop:
        say("", *filter(None, stop.args))
        if sys.platform != "win32" and os.isatty(0):  # the window may close; on Windows, MULAI.bat waits
            say("", "Tekan Enter untuk menutup.")
            sys.stdin.readline()
        return 1
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
