"""The hardware and the versions that the figures come from."""

from _common import print_table, run_tables

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

OURS = ("numpy", "scipy", "numba", "scikit-learn", "scikit-image", "networkx", "python-sat")
PEERS = (
    "casadi",
    "dwave-samplers",
    "kahip",
    "igraph",
    "leidenalg",
    "mtkahypar",
    "networkit",
    "ortools",
    "opencv-python-headless",
    "pymanopt",
    "pymetis",
    "scikit-network",
    "umap-learn",
)


def versions(names):
    return ", ".join(f"{name} {version(name)}" for name in names)


def about(_):
    cpu = dict(re.findall(r"(?m)^(.*?)\s*: (.*)", Path("/proc/cpuinfo").read_text()))
    flags = cpu.get("flags", "").split()
    traits = [
        text for flag, text in (("avx512f", "AVX-512"), ("hypervisor", "virtual")) if flag in flags
    ]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    processor = ", ".join([cpu.get("model name", platform.machine()), *traits])
    rows = {
        "Hardware": f"{processor}; {os.cpu_count()} cores; {memory:.0f} GiB",
        "System": f"{platform.system()}, Python {platform.python_version()}",
        "Libraries": versions(OURS),
        "Peers": versions(PEERS),
    }
    print_table("The machine", ("", ""), rows.items())


if __name__ == "__main__":
    run_tables(__doc__, about)
