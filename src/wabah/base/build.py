"""A digest of this installation's code, which tells apart two that have the same version."""

import hashlib
from pathlib import Path


def digest_of(package: Path) -> str:
    """The same on every system: line ends do not count."""
    files = {path.relative_to(package).as_posix(): path for path in package.rglob("[!.]*.py")}
    contents = (name.encode() + files[name].read_bytes().replace(b"\r\n", b"\n") for name in sorted(files))
    return hashlib.sha256(b"\0".join(contents)).hexdigest()[:12]


DIGEST = digest_of(Path(__file__).parents[1])
