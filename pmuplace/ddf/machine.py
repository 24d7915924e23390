"""What the computer has room for."""

from contextlib import suppress
from pathlib import Path

import psutil

# Containers have a limit of their own, which the system's figures do not show.
_CONTROL_GROUP = Path("/sys/fs/cgroup")


def free_bytes() -> float:
    free = [float(psutil.virtual_memory().available)]
    with suppress(OSError, ValueError):
        free.append(int((_CONTROL_GROUP / "memory.max").read_text()) - psutil.Process().memory_info().rss)
    with suppress(AttributeError, psutil.Error):
        if (limit := psutil.Process().rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(limit - psutil.Process().memory_info().vms)
    return min(free)


def has_room_for(order: float, copies: int) -> bool:
    """For this many dense square matrices, in half of what is free."""
    needed = 8 * copies * order**2
    return needed < 5e7 or needed < free_bytes() / 2
