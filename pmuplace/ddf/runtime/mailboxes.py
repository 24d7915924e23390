"""Where a worker leaves its latest state, so that a stop need not wait for its next step."""

import os
import pickle
import shutil
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol


class Mailbox(Protocol):
    """It can be sent along with a task. A message that is lost costs only what it would have saved."""

    def put(self, key: int, message: object) -> None: ...

    def get(self, key: int) -> Any:
        """None if there is none."""


class FolderMailbox:
    """A folder that only this user can read. A killed writer cannot block the reader, as it could on a pipe."""

    def __init__(self) -> None:
        self._folder: Path | None = None
        with suppress(OSError):
            self._folder = Path(tempfile.mkdtemp(prefix="pmuplace-"))

    def put(self, key: int, message: object) -> None:
        if self._folder:
            with suppress(OSError):
                (draft := self._folder / f"draft-{os.getpid()}").write_bytes(pickle.dumps(message))
                draft.replace(self._folder / str(key))

    def get(self, key: int) -> Any:
        with suppress(OSError):
            return self._folder and pickle.loads((self._folder / str(key)).read_bytes())

    def close(self) -> None:
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)


class SchedulerMailbox:
    """In the Dask scheduler's metadata."""

    def __init__(self, client: Any) -> None:
        self._client, self._name = client, f"pmuplace-{uuid.uuid4().hex}"

    def __getstate__(self) -> dict[str, object]:
        return {"_client": None, "_name": self._name}

    def put(self, key: int, message: object) -> None:
        import distributed

        with suppress(Exception):
            distributed.get_client().set_metadata([self._name, str(key)], pickle.dumps(message))

    def get(self, key: int) -> Any:
        with suppress(Exception):
            return pickle.loads(self._client.get_metadata([self._name, str(key)]))

    def close(self) -> None:
        with suppress(Exception):
            self._client.set_metadata([self._name], None)
