"""Where a sampler stands, in a file beside its output, so that it can go on after it is killed."""

import time
import zipfile
from dataclasses import fields
from pathlib import Path

import numpy as np

from wabah.base.files import replacing
from wabah.base.messages import Message
from wabah.base.progress import watcher
from wabah.inference.sampling.sampler import Stage

SAVE_SECONDS = 2.0


class Checkpoint:
    """``fingerprint`` stands for all that decides the draws, but for the seed and their number."""

    def __init__(self, output: Path, fingerprint: str) -> None:
        self.path, self.fingerprint = output.with_name(f"{output.name}.partial.npz"), fingerprint
        self._due = time.monotonic() + SAVE_SECONDS

    def earlier(self, seed: int | None) -> Stage | None:
        """Of the same request, unless that had another seed."""
        if not self.path.exists():
            return None
        try:
            with self.path.open("rb") as file:
                saved = {key: each if each.ndim else each.item() for key, each in np.load(file).items()}
            if saved.pop("fingerprint") == self.fingerprint and seed in (None, saved["seed"]):
                stage = Stage(**{each.name: saved[each.name] for each in fields(Stage)})
                watcher().notice(Message("posterior.resumed", path=str(self.path), draws=stage.draws))
                return stage
        except (OSError, EOFError, ValueError, KeyError, AttributeError, zipfile.BadZipFile):
            pass
        watcher().notice(Message("posterior.not_resumed", path=str(self.path)))
        return None

    def record(self, stage: Stage, *, now: bool = False) -> None:
        if now or time.monotonic() >= self._due:
            with replacing(self.path) as draft, draft.open("wb") as file:
                np.savez(file, fingerprint=self.fingerprint, **vars(stage))
            self._due = time.monotonic() + SAVE_SECONDS

    def remove(self) -> None:
        self.path.unlink(missing_ok=True)
