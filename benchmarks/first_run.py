"""A first run, with no compiled kernels on disk."""

from _common import needs, print_table, run_process, run_tables

import json
import os
import subprocess
import sys
import tempfile
from statistics import median

GRAPHKIT = [sys.executable, "-m", "graphkit_cli"]
TURNS = 3


def with_cache(cache, command):
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    return run_process(command, env=environment, cwd=cache, stderr=subprocess.DEVNULL)


def cold(command):
    with tempfile.TemporaryDirectory() as cache:
        return with_cache(cache, command)


def demo(args):
    commands = [*GRAPHKIT, "demo"], [needs(args, "release"), "demo"]
    turns = [[cold(command).seconds for command in commands] for _ in range(TURNS)]
    ours, theirs = map(median, zip(*turns, strict=True))
    header = ["This release, s", "The one before, s", "Ratio"]
    print_table("graphkit demo, from an empty cache", header, [[ours, theirs, ours / theirs]])


def time_limit(args):
    def row(task, file):
        command = [*GRAPHKIT, task, (args.data / file).resolve(), "--time-limit=2", "--json"]
        with tempfile.TemporaryDirectory() as cache:
            runs = [with_cache(cache, command) for _ in range(2)]
        values = [f"{json.loads(run.output)['objective']:.5g}" for run in runs]
        return f"{task} {file}", values[0], runs[0].seconds, values[1], runs[1].seconds

    cases = ("communities", "musae/ENGB_edges.csv"), ("maxcut", "gset/G22.txt")
    header = ["Command", "First run", "s", "Second run", "s"]
    print_table("The objective with --time-limit 2", header, (row(*case) for case in cases))


if __name__ == "__main__":
    run_tables(__doc__, demo, time_limit)
