import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from pmuplace.files import cache_folder, cached_vectors
from pmuplace.files.cache_folder import read_entry, write_entry
from pmuplace.files.cached_vectors import CachedVectors

FIRST, SECOND, THIRD = (f"test-{digit * 64}" for digit in "123")
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions and $HOME")


@pytest.mark.parametrize(
    "damage",
    [lambda kept: kept[:-1], lambda kept: b"", lambda kept: kept + b"!", lambda kept: kept.replace(b"one", b"two")],
)
def test_a_damaged_entry_is_none(cache_entries, damage):
    write_entry(FIRST, b"one")
    assert read_entry(FIRST, 3) == b"one"
    (cache_entries / FIRST).write_bytes(damage((cache_entries / FIRST).read_bytes()))
    assert read_entry(FIRST, 3) is None


def test_one_entry_cannot_pass_for_another(cache_entries):
    write_entry(FIRST, b"one")
    (cache_entries / FIRST).rename(cache_entries / SECOND)
    assert read_entry(SECOND, 3) is None


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")
@pytest.mark.parametrize("kind", ["link", "dangling link", "loop", "pipe", "link to a pipe", "folder"])
def test_an_entry_that_is_no_file_is_replaced_or_ignored(cache_entries, tmp_path, kind):
    write_entry(FIRST, b"one")
    entry, outside, pipe = cache_entries / FIRST, tmp_path / "outside", tmp_path / "pipe"
    kept = entry.rename(outside).read_bytes()
    os.mkfifo(pipe)
    targets = {"link": outside, "dangling link": tmp_path / "absent", "loop": entry, "link to a pipe": pipe}
    if kind in targets:
        entry.symlink_to(targets[kind])
    else:
        {"pipe": os.mkfifo, "folder": os.mkdir}[kind](entry)
    assert read_entry(FIRST, 3) is None
    write_entry(FIRST, b"two")
    assert read_entry(FIRST, 3) == (None if kind == "folder" else b"two")
    assert (outside.read_bytes(), (tmp_path / "absent").exists()) == (kept, False)
    assert list(cache_entries.iterdir()) == [entry]


@posix_only
def test_it_is_private_and_unused_once_it_is_not(cache_entries):
    write_entry(FIRST, b"one")
    modes = [path.stat().st_mode & 0o777 for path in (cache_entries.parent, cache_entries, cache_entries / FIRST)]
    assert modes == [0o700, 0o700, 0o600]
    cache_entries.chmod(0o777)
    write_entry(SECOND, b"two")
    assert (read_entry(FIRST, 3), os.listdir(cache_entries)) == (None, [FIRST])  # noqa: PTH208


@pytest.mark.parametrize(("bound", "most"), [("MOST_BYTES", 300), ("MOST_ENTRIES", 2)])
def test_the_least_recently_used_go_and_other_files_stay(cache_entries, monkeypatch, bound, most):
    write_entry(FIRST, bytes(100))
    write_entry(SECOND, bytes(100))
    for age, name in enumerate(["notes.txt", f".pmuplace-{'0' * 32}.tmp", FIRST, SECOND]):
        (cache_entries / name).touch()
        os.utime(cache_entries / name, (age, age))
    monkeypatch.setattr(cache_folder, bound, most)
    read_entry(FIRST, 100)
    write_entry(THIRD, bytes(100))
    assert {path.name for path in cache_entries.iterdir()} == {"notes.txt", FIRST, THIRD}


def test_concurrent_runs_see_an_entry_whole_or_not_at_all(cache_entries, monkeypatch):
    def use(turn):
        write_entry(name := (FIRST, SECOND, THIRD)[turn % 3], name.encode() * 1000)
        return read_entry(name, 69_000) in (None, name.encode() * 1000)

    monkeypatch.setattr(cache_folder, "MOST_ENTRIES", 2)
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(use, range(40)))
    assert not list(cache_entries.glob(".*"))


@pytest.mark.parametrize(("call", "code"), [("fsync", errno.ENOSPC), ("open", errno.EROFS)])
def test_a_full_or_read_only_disk_is_still_read(cache_entries, monkeypatch, capsys, call, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    write_entry(FIRST, b"one")
    with monkeypatch.context() as disk:
        disk.setattr(os, call, refuse)
        disk.setattr(os, "utime", refuse)
        write_entry(SECOND, b"two")
        assert read_entry(FIRST, 3) == b"one"
    assert ([path.name for path in cache_entries.iterdir()], *capsys.readouterr()) == ([FIRST], "", "")


@pytest.mark.parametrize("setting", ["off", "OFF", "0", "file/below", pytest.param("", marks=posix_only)])
def test_switched_off_or_without_a_folder_nothing_is_written(tmp_path, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    Path("file").touch()
    monkeypatch.setenv("PMUPLACE_CACHE", setting)
    monkeypatch.setenv("HOME", str(tmp_path / "no-home"))
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    write_entry(FIRST, b"one")
    assert (read_entry(FIRST, 3), [path.name for path in tmp_path.iterdir()]) == (None, ["file"])


def test_a_vector_is_computed_again_for_other_inputs_code_or_versions(cache_entries, tmp_path, monkeypatch):
    source, calls = tmp_path / "code.py", []

    def count_after(inputs, code):
        source.write_text(code)
        vectors = CachedVectors("test", [source])
        assert vectors.get(inputs, 2, lambda: calls.append(1) or np.array([1, 2j]), np.all).tolist() == [1, 2j]
        return len(calls)

    asked = [([[1, 2], [3]], "a"), ([[1, 2], [3]], "a"), ([[1], [2, 3]], "a"), ([[1, 2], [3]], "b")]
    assert [count_after(*one) for one in asked] == [1, 1, 2, 3]
    monkeypatch.setattr(cached_vectors, "installed_version", lambda package: "99")
    assert count_after(*asked[0]) == 4
