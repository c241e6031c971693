"""Run the benchmarks, and write their tables and their plot into the docs.

    python benchmarks/run.py DATA --mixing PATH --sdplr PATH --csdp PATH --spb PATH ...

A page marks each table as <!-- run: SCRIPT TABLE --> ... <!-- end -->. Each runs in a process of
its own and is saved when it ends. One that fails, or lacks its peer, stays as it was.
"""

from _common import NO_PEER, PEERS, parser_for

import re
import subprocess
import sys
from pathlib import Path

from _speed_plot import draw_speeds

HERE = Path(__file__).resolve().parent
DOCS = HERE.parent / "docs"
PAGES = [DOCS / "benchmarks.md", *sorted(DOCS.glob("benchmarks/*.md"))]
BLOCK = re.compile(r"<!-- run: (\w+) (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def with_table(page: str, script: str, table: str, content: str) -> str:
    block = f"<!-- run: {script} {table} -->\n{content.strip()}\n\n<!-- end -->"
    return BLOCK.sub(lambda old: block if old.groups() == (script, table) else old[0], page)


def all_pages() -> str:
    return "".join(page.read_text("utf-8") for page in PAGES)


def save(script: str, table: str, content: str) -> None:
    for page in PAGES:
        draft = page.with_suffix(".part")
        draft.write_text(with_table(page.read_text("utf-8"), script, table, content), "utf-8")
        draft.replace(page)


def main() -> int:
    tables = BLOCK.findall(all_pages())
    names = dict.fromkeys(name for pair in tables for name in (pair[0], ".".join(pair)))
    args = parser_for(__doc__, names).parse_args()
    peers = [f"--{peer}={getattr(args, peer)}" for peer in PEERS if getattr(args, peer)]
    failed = []
    for script, table in tables:
        if args.only and not {script, f"{script}.{table}"} & set(args.only):
            continue
        print(f"{script}.{table}", flush=True)
        command = [sys.executable, HERE / f"{script}.py", args.data, *peers, "--only", table]
        run = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8")
        if run.returncode == 0:
            save(script, table, run.stdout)
        elif run.returncode != NO_PEER:
            failed.append(f"{script}.{table}")
    draw_speeds(all_pages()).savefig(DOCS / "images" / "speed.png")
    if failed:
        print("Failed:", *failed, file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
