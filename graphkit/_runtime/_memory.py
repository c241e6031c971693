"""How much more memory this process can have, asked before a fit takes it.

Linux grants an allocation that it cannot back, and kills the process later without a word.
"""

import math
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

_SYSTEM = Path("/")
_ALWAYS_THERE = 16 * 2**20  # Small fits are not worth the files that an answer takes to read.
_RESERVE = 32 * 2**20  # For the interpreter, stacks and BLAS buffers.
# The folder of the hierarchy, the files of the limit and the usage, and the counters' prefix.
_CGROUP_V1 = "sys/fs/cgroup/memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_CGROUP_V2 = "sys/fs/cgroup", "memory.max", "memory.current", ""


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Raise ``MemoryError`` unless `needed` further bytes are there for `what`."""
    if shortage := _shortage(needed):
        room, limit = shortage
        raise MemoryError(
            f"{what} needs about {_size(needed)}, but {limit} leaves {_size(room)}; {remedy}"
        )


def has_room(needed: float) -> bool:
    """For work that a fit can do without."""
    return not _shortage(needed)


def has_room_for_rank(rank: int, needed: float) -> bool:
    """A solve that cannot grow still has an answer and a valid bound, so this only warns."""
    if shortage := _shortage(needed):
        warnings.warn(
            f"The rank cannot grow to {rank}: that needs about {_size(needed)} more, and "
            f"{shortage[1]} leaves less. The bound is valid, but may be looser.",
            UserWarning,
            stacklevel=2,
        )
    return not shortage


def available_memory() -> tuple[float, str]:
    """The bytes left under the tightest limit, and its name. Infinite where none can be read."""
    return min([(math.inf, "no limit"), *_machine(), *_control_groups(), *_resource_limits()])


def _shortage(needed: float) -> tuple[float, str] | None:
    if needed <= _ALWAYS_THERE:
        return None
    room, limit = available_memory()
    return (max(room - _RESERVE, 0), limit) if needed > room - _RESERVE else None


def _machine() -> Iterator[tuple[float, str]]:
    counters = _counters(_SYSTEM / "proc/meminfo")
    if "MemAvailable" in counters:
        yield counters["MemAvailable"] + counters.get("SwapFree", 0), "the machine's free memory"
    elif "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ()):
        yield os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "the machine's memory"


def _control_groups() -> Iterator[tuple[float, str]]:
    """Any ancestor may hold the limit. A container sees its own group at the root."""
    for line in _content(_SYSTEM / "proc/self/cgroup").splitlines():
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        root, limit_file, usage_file, prefix = _CGROUP_V1 if controllers else _CGROUP_V2
        group = Path(path.lstrip("/"))
        for folder in (_SYSTEM / root / level for level in (group, *group.parents)):
            limit, usage = _content(folder / limit_file), _content(folder / usage_file)
            if limit.isdecimal() and usage.isdecimal():
                counters = _counters(folder / "memory.stat")
                # Cached files count as used, but are given up on demand.
                cached = sum(counters.get(f"{prefix}{s}active_file", 0) for s in ("", "in"))
                yield int(limit) - int(usage) + cached, "the container's limit (cgroup)"


def _resource_limits() -> Iterator[tuple[float, str]]:
    if sys.platform == "win32":
        return
    import resource

    used = _counters(_SYSTEM / "proc/self/status")
    for kind, counter, name in (
        (resource.RLIMIT_AS, "VmSize", "the address-space limit (ulimit -v)"),
        (resource.RLIMIT_DATA, "VmData", "the data limit (ulimit -d)"),
    ):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield limit - used.get(counter, 0), name


def _counters(path: Path) -> dict[str, int]:
    """Lines such as ``VmSize: 12 kB`` or ``active_file 4096``, in bytes."""
    rows = (line.split() for line in _content(path).splitlines())
    return {
        row[0].rstrip(":"): int(row[1]) * (1024 if row[2:] == ["kB"] else 1)
        for row in rows
        if len(row) > 1 and row[1].isdecimal()
    }


def _content(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes()).strip()
    except OSError:
        return ""


def _size(n_bytes: float) -> str:
    return f"{n_bytes / 1e9:,.1f} GB" if n_bytes >= 1e9 else f"{n_bytes / 1e6:.0f} MB"
