"""Measures every job and writes the performance page, or prints only some jobs."""

import argparse
import sys
from pathlib import Path

from . import measure, page
from .jobs import JOBS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="a release build of the hexwarp program")
    parser.add_argument("only", nargs="*", help="parts of the titles of the jobs to run")
    args = parser.parse_args()

    rows = []
    for title in JOBS:
        if not args.only or any(part in title for part in args.only):
            rows.append(row := measure.row(title))
            times = f"{1e3 * row.ours_time:.1f} ms against {1e3 * row.peer_time:.1f}"
            print(f"{title}: {times}", file=sys.stderr)
    if not rows:
        parser.error(f"no job has such a title. They are: {'; '.join(JOBS)}")
    figures = page.text(rows, measure.program_seconds(args.program))
    print(figures)
    if not args.only:
        page.write(figures)


if __name__ == "__main__":
    main()
