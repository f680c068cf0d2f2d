"""The bundler and its starter, on tiny wheels made here. `.ci/installed.py --bundle` tries the real ones."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

import make
import pytest
import start
from packaging.requirements import Requirement
from wheels import Refusal, Target, read_pins, resolve

# Stands in for pip, which takes seconds to start: it unpacks the wheels that it is given.
UNPACK = """
import sys, sysconfig, zipfile
for name in (word for word in sys.argv if word.endswith(".whl")):
    zipfile.ZipFile(name).extractall(sysconfig.get_path("purelib"))
"""
TELL = "import os, sys; print(*sys.argv[1:]); sys.exit('FAIL' in os.environ)"


def wheel(folder, name, version="1", *needs, files=()):
    with zipfile.ZipFile(path := folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        archive.writestr(f"{name}-{version}.dist-info/METADATA", "".join(f"Requires-Dist: {each}\n" for each in needs))
        for file, content in files:
            archive.writestr(file, content)
    return path


def test_markers_extras_and_pins_are_judged_for_the_other_computer(tmp_path):
    needs = ["Cli[color]>=2", "old; python_version < '3.12'", "sbml; extra == 'sbml'"]
    below = {"cli": ["colorama; extra == 'color' and os_name == 'nt'", "uvloop; sys_platform != 'win32'", "app"]}

    def fetch(wanted):
        named = [each.partition("==") for each in wanted]
        return [wheel(tmp_path, name, version or "1", *below.get(name, ())) for name, _, version in named]

    def names(system, processor, python, *extras):
        pins = map(Requirement, ["cli==3; platform_machine != 'arm64'", "cli==1; platform_machine == 'arm64'"])
        found = resolve(Target(system, processor, python), wheel(tmp_path, "app", "1", *needs), extras, [*pins], fetch)
        return [path.name.split("-py3")[0] for path in found]

    assert names("windows", "x86_64", "3.12") == ["app-1", "cli-3", "colorama-1"]
    assert names("linux", "x86_64", "3.11", "sbml") == ["app-1", "cli-3", "old-1", "sbml-1", "uvloop-1"]
    with pytest.raises(Refusal, match=r">=2, but constraints\.txt leads to 1"):
        names("macos", "arm64", "3.12")


def test_only_intel_macs_get_the_older_numba():
    pins = [pin for pin in read_pins(make.ROOT / "constraints.txt") if pin.name == "numba"]
    for system, platform in make.PLATFORMS.items():
        for processor in platform.machines:
            (pin,) = filter(Target(system, processor, "3.12").applies, pins)
            assert pin.specifier.contains("0.62.1") == ((system, processor) == ("macos", "x86_64"))


def test_a_folder_in_use_and_bad_boundaries_are_refused_before_any_download(tmp_path, capsys):
    (bad := tmp_path / "batas.geojson").write_text("{", encoding="utf-8")
    assert make.main(["--for", "windows", "-o", str(tmp_path)]) == 2
    assert make.main(["--for", "windows", "--boundaries", str(bad), "-o", str(tmp_path / "new")]) == 2
    first, second, *_ = capsys.readouterr().err.splitlines()
    assert ("is there already" in first, "batas.geojson" in second, list(tmp_path.iterdir())) == (True, True, [bad])


def test_numba_is_lent_the_runtime_that_llvmlite_carries(tmp_path):
    for name in ("a.libs/msvcp140-1.dll", "llvmlite.libs/msvcp140-2.dll", "numba/x.pyd", "numba/core/y.pyd"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(name.encode())
    start.lend_runtime(tmp_path)
    assert [path.read_bytes() for path in tmp_path.rglob("msvcp140.dll")] == [b"llvmlite.libs/msvcp140-2.dll"] * 2


@pytest.mark.skipif(sys.platform != "linux", reason="the starter for Linux")
def test_the_starter_installs_once_and_says_what_stops_it(tmp_path):
    (wheels := tmp_path / "flash disk" / make.FILES / "wheels").mkdir(parents=True)
    stick, programs = wheels.parents[1], tmp_path / "bin"
    own = wheel(wheels, "wabah", files=[("wabah/__init__.py", ""), ("wabah/__main__.py", TELL)])
    both = [wheel(wheels, "pip", files=[("pip/__main__.py", UNPACK)]), own]

    def started(*words, **more):
        variables = {"HOME": str(tmp_path / "Siti é"), "PATH": str(programs), **more}
        command = [stick / "MULAI.sh", *words]
        done = subprocess.run(command, env=variables, stdin=subprocess.DEVNULL, capture_output=True, encoding="utf-8")
        return done.stdout + done.stderr

    make.write_starter(stick, "linux", {"3.99 x86_64": both}, None)
    assert "Python tidak ditemukan" in started()
    programs.mkdir()
    (programs / "python3").symlink_to(os.path.realpath(sys.executable))
    assert f"memerlukan Python 3.99 (x86_64), sedangkan yang ditemukan adalah Python {start.kind()}" in started()

    make.write_starter(stick, "linux", {start.kind(): both}, None)
    content, before = own.read_bytes(), sorted(stick.rglob("*"))
    own.write_bytes(content[:-1])
    assert f"{own.name} hilang atau rusak" in started()
    own.write_bytes(content)
    assert "tidak dapat berjalan" in started(FAIL="1")  # which leaves it half installed
    assert (said := started()).startswith("serve --lang id\n") and "Memasang" in said
    assert started("klb", "a b.xlsx") == "klb a b.xlsx\n"
    assert sorted(stick.rglob("*")) == before
    assert Path(tmp_path, "Siti é", ".wabah", "program").is_dir()
