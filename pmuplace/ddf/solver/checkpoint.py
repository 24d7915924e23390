"""Saved searches in a file: JSON with a version and a checksum, written whole or not at all."""

import base64
import hashlib
import json
import math
import os
import zlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from pmuplace.arrays import Floats, Ints
from pmuplace.ddf.problem.instance import Instance
from pmuplace.ddf.solution import CutCounts
from pmuplace.ddf.tree.snapshots import Part, Snapshot, TreeSnapshot
from pmuplace.errors import InputError
from pmuplace.files.reading import decode, parsed_json, read_bytes
from pmuplace.files.writing import check_writable, write_atomically
from pmuplace.versions import installed_version

FORMAT, FORMAT_VERSION = "pmuplace checkpoint", 1
_DIFFERENCES = {
    "rows": "its candidates differ, so the rules differ or the grid does",
    "matrix": "its grid, meters, sigmas or matrix differ, or the rules differ on which buses are candidates",
    "constraints": "its rules or cost limit differ",
    "prices": "its rules or cost limit differ",
    "targets": "its accuracy targets differ",
    "sizes": "its budget differs",
}
_TOLERANCES = {"matrix": 1e-6, "constraints": 1e-12}  # as shares of the largest number
# A file that names no writer has the rounding of a selected inverse that was not kept symmetric.
_UNNAMED_WRITERS_TOLERANCES = _TOLERANCES | {"matrix": 1e-4}
_OWN_TOLERANCES = {"prices": 2e-15, "targets": 1e-12}  # as shares of each number


class Checkpoint:
    """One file for the instances of one command. `saved` holds what is known of each."""

    def __init__(self, path: str, instances: Sequence[Instance], gap: float) -> None:
        self._path, self._counts = Path(path), [instance.kernel.blocks.count for instance in instances]
        check_writable(self._path)
        self._signatures = [instance.signature() for instance in instances]
        self._written: list[Any] = [None] * len(instances)
        self.saved: list[Snapshot | None] = [None] * len(instances)
        if os.path.isfile(path) and self._path.stat().st_size:  # noqa: PTH113 (never raises)
            self._load(instances, gap)

    def save(self, place: int, snapshot: Snapshot) -> None:
        self.saved[place], self._written[place] = snapshot, _encoded(snapshot, self._counts[place])
        searches = [
            {"problem": {name: _packed(values.astype("<f8")) for name, values in signature.items()}, "state": state}
            for signature, state in zip(self._signatures, self._written, strict=True)
        ]
        content = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "written_by": installed_version("pmuplace"),
            "sha256": _digest(searches),
            "searches": searches,
        }
        write_atomically(self._path, json.dumps(content).encode())

    def _load(self, instances: Sequence[Instance], gap: float) -> None:
        path, advice = self._path, "Choose another file, or remove this one."
        content = parsed_json(decode(read_bytes(path), str(path)), path)
        if not isinstance(content, dict) or content.get("format") != FORMAT:
            raise InputError(f"{path} is not a checkpoint. {advice}")
        if (version := content.get("format_version")) != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}; this pmuplace reads {FORMAT_VERSION}. Update pmuplace."
            )
        if content.get("sha256") != _digest(searches := content.get("searches", [])):
            raise InputError(f"{path} is damaged: its checksum does not match. {advice}")
        shares = _TOLERANCES if "written_by" in content else _UNNAMED_WRITERS_TOLERANCES
        try:
            if cause := "its budgets differ" if len(searches) != len(instances) else self._difference(searches, shares):
                raise InputError(f"{path} is the checkpoint of a different problem: {cause}. {advice}")
            self._written = [search["state"] for search in searches]
            self.saved = [
                state and _decoded(state, count) for state, count in zip(self._written, self._counts, strict=True)
            ]
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, IndexError, OverflowError, zlib.error) as error:
            raise InputError(f"{path} is damaged ({type(error).__name__}: {error}). {advice}") from None
        if looser := [snapshot.gap for snapshot in self.saved if snapshot and snapshot.gap > gap]:
            raise InputError(f"{path} was searched to a gap of {looser[0]:g}, and cannot prove a smaller one. {advice}")

    def _difference(self, searches: Any, shares: dict[str, float]) -> str | None:
        for search, signature in zip(searches, self._signatures, strict=True):
            for name, ours in signature.items():
                if name == "prices" and name not in search["problem"]:
                    continue  # a file may lack them
                stored = {"targets": _packed(np.empty(0))} | search["problem"]
                theirs = np.frombuffer(_unpacked(stored[name], ours.nbytes + 8), "<f8")
                tolerances = _OWN_TOLERANCES.get(name, 0), shares.get(name, 0) * np.abs(ours).max(initial=1)
                if theirs.shape != ours.shape or not np.allclose(ours, theirs, *tolerances):
                    return _DIFFERENCES[name]
        return None


def _digest(searches: object) -> str:
    return hashlib.sha256(json.dumps(searches, sort_keys=True).encode()).hexdigest()


def _packed(array: Any) -> str:
    return base64.b64encode(zlib.compress(array.tobytes(), 1)).decode()


def _unpacked(text: str, most_bytes: int) -> bytes:
    return zlib.decompressobj().decompress(base64.b64decode(text), most_bytes)


def _encoded(snapshot: Snapshot, count: int) -> dict[str, Any]:
    """A part is one byte per candidate: 0 for out, 1 for free, 2 for in."""

    def states(part: Part) -> str:
        marks = np.zeros(count, np.uint8)
        marks[part.free], marks[part.chosen] = 1, 2
        return _packed(marks)

    trees = [
        {
            "budget": tree.budget,
            "closed": repr(float(tree.closed)),  # as text, because JSON has no infinity
            "parts": [{"bound": repr(float(part.bound)), "candidates": states(part)} for part in tree.parts],
            "nodes": tree.nodes,
            "relaxation": tree.relaxation,
            "bound_name": tree.bound_name,
            "root_cuts": asdict(tree.root_cuts),
            "point": _packed(tree.point.astype("<f8")),
        }
        for tree in snapshot.trees
    ]
    return {"selection": snapshot.selection.tolist(), "gap": snapshot.gap, "trees": trees}


def _decoded(state: dict[str, Any], count: int) -> Snapshot:
    def bound(text: str) -> float:
        if math.isnan(value := float(text)):
            raise ValueError("a bound is no number")
        return value

    def by_candidate(text: str, kind: str) -> Floats:
        return np.frombuffer(_unpacked(text, 8 * count), kind).reshape(count).astype(float)

    def part(entry: dict[str, Any]) -> Part:
        marks = by_candidate(entry["candidates"], "u1")
        return Part(np.flatnonzero(marks == 2), np.flatnonzero(marks == 1), bound(entry["bound"]))

    trees = (
        TreeSnapshot(
            int(tree["budget"]),
            bound(tree["closed"]),
            tuple(map(part, tree["parts"])),
            int(tree["nodes"]),
            tree["relaxation"],
            tree["bound_name"],
            CutCounts(**tree["root_cuts"]),
            by_candidate(tree["point"], "<f8"),
        )
        for tree in state["trees"]
    )
    selection: Ints = np.unique(np.arange(count)[np.array(state["selection"], int)])
    return Snapshot(selection, float(state["gap"]), tuple(trees))
