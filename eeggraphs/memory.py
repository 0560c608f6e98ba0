"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


def free_memory() -> int:
    """The bytes that the machine can still give, within any limit of a container or a job."""
    free = psutil.virtual_memory().available
    for file in _limit_files():
        with suppress(OSError, ValueError):  # Without a limit, the file is absent or says `max`.
            free = min(free, int(file.read_text()) - psutil.Process().memory_info().rss)
    return free


def _limit_files() -> Iterator[Path]:
    """Those of the process's cgroup and of all above it, since Slurm limits a whole job."""
    try:
        lines = _OWN_GROUPS.read_text().splitlines()
    except OSError:
        lines = ["0::/"]
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers:
            root, files = _GROUPS, ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):  # Version 1 has a tree for each controller.
            root, files = _GROUPS / controllers, ["memory.limit_in_bytes"]
        else:
            continue
        group = PurePosixPath(name.lstrip("/"))
        for folder in (group, *group.parents):
            yield from (root / folder / file for file in files)
