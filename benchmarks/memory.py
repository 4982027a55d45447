"""Peak memory of `validate` on some simulated drives and on ten times as many, and of `audit` likewise.

Usage: memory.py [one] [workers] [ray] [audit] [--drives N] [--parquet]. It reads /proc, so it needs Linux.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from _traffic import log_tables, tracks, write_log, write_tables

MOST_GROWTH = 0.10
WAYS = {
    "one": ("validate", "--workers", 1),
    "workers": ("validate", "--workers", 2),
    "ray": ("validate", "--ray", "local", "--workers", 2),
    "audit": ("audit", "--workers", 1),
}


def family(pid):
    children = (task.joinpath("children").read_text().split() for task in Path(f"/proc/{pid}/task").iterdir())
    return [pid, *(one for own in children for child in own for one in family(int(child)))]


def peaks(*arguments):
    """In MB, of the main process and of its largest worker. Ray's own servers are not workers."""
    command = [sys.executable, "-m", "duecare", *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    found = {}
    while process.poll() is None:
        with suppress(OSError):  # a process has just ended
            for pid in family(process.pid):
                name = Path(f"/proc/{pid}/cmdline").read_text().split("\0")
                peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())
                if peak and (name[:3] == command[:3] or name[0].startswith("ray::")):
                    found[pid] = int(peak[1]) / 1000
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"failed: {' '.join(command)}")
    return found.pop(process.pid), max(found.values(), default=0)


def measure(way, drives, suffix):
    job, *flags = WAYS[way]
    with tempfile.TemporaryDirectory() as scratch:
        given = Path(scratch, "in")
        if job == "audit":
            write_tables(given, ({"tracks": tracks(drive).drop(columns="frame")} for drive in range(drives)), suffix)
            given /= f"tracks{suffix}"
        else:
            write_log(given, map(log_tables, range(drives)), suffix)
            flags += ["--pac-frames", 0]
        return peaks(job, given, *flags, "--out", Path(scratch, "out"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ways", nargs="*", default=list(WAYS))
    parser.add_argument("--drives", type=int, default=20)
    parser.add_argument("--parquet", dest="suffix", action="store_const", const=".parquet", default=".csv")
    given = parser.parse_args()
    print(f"{given.drives} and {10 * given.drives} simulated drives; the target is at most {MOST_GROWTH:.0%} more")
    for job in {WAYS[way][0] for way in given.ways}:
        measure("audit" if job == "audit" else "one", 2, given.suffix)  # compiles
    for way in given.ways:
        few, many = (measure(way, drives, given.suffix) for drives in (given.drives, 10 * given.drives))
        for process, before, after in zip(("main process", "largest worker"), few, many, strict=True):
            if before:
                print(f"{way:8}{process:15}{before:5.0f} MB {after:5.0f} MB {after / before - 1:+6.1%}", flush=True)
