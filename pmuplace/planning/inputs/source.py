"""An input, as a result records it."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path

from pmuplace.files.reading import read_bytes


@dataclass(frozen=True, kw_only=True)
class Source:
    """An input, by its name and the SHA-256 of its content. A net that a program passed is `in_memory`."""

    name: str
    sha256: str
    in_memory: bool = False


def source_of(path: str | os.PathLike[str]) -> Source:
    return Source(name=os.fspath(path), sha256=hashlib.sha256(read_bytes(Path(path))).hexdigest())
