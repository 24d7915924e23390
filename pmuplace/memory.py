"""How much memory this process may still take, and when it looks for garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

# Containers, systemd and Slurm set limits of their own, which the system's figures do not show.
_CONTROL_GROUPS, _OWN_GROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")
# By version: the folder, the file with the limit, the file with the use, and the entry for cached files within that.
_VERSION_2 = ("", "memory.max", "memory.current", ("inactive_file", "active_file"))
_VERSION_1 = ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_inactive_file", "total_active_file"))


def free_bytes() -> float:
    import psutil

    own = psutil.Process().memory_info()
    free = [float(psutil.virtual_memory().available), *_left_in_groups(own.rss)]
    with suppress(AttributeError, psutil.Error):
        if (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(limit - own.vms)
    return min(free)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes many objects and keeps them all: the collector would walk through them again and again."""
    was_running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_running:
            gc.enable()


def _left_in_groups(own_bytes: int) -> Iterator[int]:
    """A limit holds for a group and all below it. A container sees its own group at the top."""
    paths = {_VERSION_1: "/", _VERSION_2: "/"}
    with suppress(OSError, ValueError):
        for _, controllers, path in (line.split(":", 2) for line in _OWN_GROUPS.read_text().splitlines()):
            if not controllers or "memory" in controllers.split(","):
                paths[_VERSION_1 if controllers else _VERSION_2] = path
    for (mount, limit_file, use_file, cached), path in paths.items():
        group = PurePosixPath(path.lstrip("/"))
        for folder in (_CONTROL_GROUPS / mount / level for level in (group, *group.parents)):
            with suppress(OSError, ValueError):
                limit, used = int((folder / limit_file).read_text()), own_bytes
                with suppress(OSError, ValueError):
                    figures = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
                    reclaimable = sum(int(figures.get(name, 0)) for name in cached)
                    used = max(used, int((folder / use_file).read_text()) - reclaimable)
                yield limit - used
