"""Measures every job and writes the performance page, or prints only some jobs."""

import argparse
import sys
from pathlib import Path

from . import measure, page, workload
from .jobs import JOBS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path, help="a release build of the hexwarp program")
    parser.add_argument("only", nargs="*", help="parts of the titles of the jobs to run")
    parser.add_argument("--seconds", type=float, default=0.8, help="how long to time each job")
    parser.add_argument("--seed", type=int, default=5, help="which random jobs to draw")
    args = parser.parse_intermixed_args()

    titles = [title for title in JOBS if not args.only or any(part in title for part in args.only)]
    if not titles:
        parser.error(f"no job has such a title. They are: {'; '.join(JOBS)}")
    rows = []
    for row in measure.rows(titles, args.seconds):
        rows.append(row)
        times = f"{1e3 * row.ours_time:.1f} ms against {1e3 * row.peer_time:.1f}"
        print(f"{row.title}: {times}", file=sys.stderr)
    families = [] if args.only else list(workload.summaries(args.seed))
    figures = page.text(rows, families, measure.program_seconds(args.program))
    print(figures)
    if not args.only:
        page.write(figures)


if __name__ == "__main__":
    main()
