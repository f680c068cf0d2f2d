"""What a long sweep has done so far, in a folder beside its output file, so that it can go on after it is killed.

Every file is named by the request's fingerprint, and carries the seed and the method that the request came to. The
state is written after the parts that it counts, and is believed only if they hold exactly the chunks that it says.
"""

import json
import re
import time
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from wabah.base.errors import WabahError
from wabah.base.files import replacing, unfinished
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.engines.batches.points import Arrays
from wabah.engines.batches.sketch import Sketch
from wabah.engines.planning import Method

SAVE_SECONDS = 2.0
_WORK_FOR_A_SAVE = 20  # times as long as the save took
_OURS = re.compile(r"[0-9a-f]{32}-(state|\d+)\.npz|\.wabah-.*")


@dataclass(frozen=True)
class Start:
    """What a request leaves open."""

    seed: int
    method: Method


class Damaged(Exception):
    """A saved file cannot be read, or is not of this sweep."""


class Journal:
    def __init__(self, output: Path, fingerprint: str) -> None:
        self.output, self.fingerprint = output, fingerprint
        self.folder = output.with_name(f"{output.name}.partial")
        if self.folder.exists() and not self.folder.is_dir():
            raise WabahError(Message("sweep.folder_taken", path=str(self.folder)))
        self._parts, self._due = 0, time.monotonic() + SAVE_SECONDS
        self._unsaved: Arrays = {}

    def earlier(self, seed: int | None) -> Start | None:
        """How the same sweep began before, unless that was with another seed."""
        with suppress(Damaged):
            if seed in (None, (start := self._read("state")[0]).seed):
                return start
        if any(self.folder.glob("*.npz")):
            watcher().notice(Message("sweep.not_resumed", path=str(self.folder)))
        return None

    def resume(self, start: Start, place: Callable[[int, Arrays], None]) -> tuple[int, dict[str, Sketch]]:
        """Hand each saved chunk to ``place``. Return how many are done, and the sketches of the unfinished point."""
        self._parts, self._unsaved = 0, {}
        try:
            state = self._read("state", start)[1]
        except Damaged:
            return 0, {}
        done, parts = state.pop("counts").tolist()
        placed = []
        with suppress(Damaged):
            for part in range(parts):
                for index, arrays in _grouped(self._read(str(part), start)[1]):
                    placed.append(int(arrays.pop("chunk")))
                    place(int(index), arrays)
        if placed != list(range(done)):
            watcher().notice(Message("sweep.not_resumed", path=str(self.folder)))
            return 0, {}
        self._parts = parts
        return done, {key: Sketch(**fields) for key, fields in _grouped(state)}

    def record(self, start: Start, index: int, arrays: Arrays, sketches: Mapping[str, Sketch]) -> None:
        """Note a finished chunk, and now and then save."""
        self._unsaved |= {f"{index} {key}": values for key, values in {**arrays, "chunk": np.array(index)}.items()}
        if (began := time.monotonic()) < self._due:
            return
        self._write(str(self._parts), start, self._unsaved)
        self._parts, self._unsaved = self._parts + 1, {}
        state = {f"{key} {field}": part for key, each in sketches.items() for field, part in each._asdict().items()}
        self._write("state", start, {**state, "counts": np.array([index + 1, self._parts])})
        self._due = time.monotonic() + max(SAVE_SECONDS, _WORK_FOR_A_SAVE * (time.monotonic() - began))

    def finish(self, write: Callable[[Path], None]) -> None:
        """Write the output, by way of the folder so that a kill leaves no draft elsewhere, and remove the folder."""
        self._unsaved, written = {}, self.folder / f".wabah-done{self.output.suffix}"
        try:
            with replacing(self.output) as draft:
                unfinished(self.folder).mkdir(exist_ok=True)
                write(unfinished(written))
                written.replace(draft)
            for path in self.folder.iterdir():
                if _OURS.fullmatch(path.name):
                    path.unlink(missing_ok=True)
        finally:
            with suppress(OSError):
                self.folder.rmdir()

    def _write(self, name: str, start: Start, arrays: Arrays) -> None:
        with suppress(OSError):  # writing the file then names the cause
            unfinished(self.folder).mkdir(exist_ok=True)
        with replacing(self.folder / f"{self.fingerprint}-{name}.npz") as draft:
            np.savez(draft, start=json.dumps(asdict(start)), **arrays)  # type: ignore[arg-type]

    def _read(self, name: str, expected: Start | None = None) -> tuple[Start, Arrays]:
        try:
            with (self.folder / f"{self.fingerprint}-{name}.npz").open("rb") as file:
                arrays = dict(np.load(file))
            fields = json.loads(str(arrays.pop("start")))
            start = Start(fields["seed"], Method(**fields["method"]))
        except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
            raise Damaged from None
        if expected not in (None, start):
            raise Damaged
        return start, arrays


def _grouped(arrays: Arrays) -> Iterator[tuple[str, Arrays]]:
    groups: dict[str, Arrays] = {}
    for key, values in arrays.items():
        group, name = key.split(" ")
        groups.setdefault(group, {})[name] = values
    yield from groups.items()
