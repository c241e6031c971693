"""The program's entry. A MaxSAT solver owes an ``s`` line however early it is told to stop."""

import signal
import sys

STOPPING_SIGNALS = (signal.SIGINT, signal.SIGTERM)
early_signals: list[int] = []


def run() -> None:
    if sys.argv[1:2] == ["maxsat"]:
        for kind in STOPPING_SIGNALS:
            signal.signal(kind, lambda kind, _: early_signals.append(kind))
    from graphkit_cli._commands import main

    main(prog_name="graphkit")
