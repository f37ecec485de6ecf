"""Writes the measurements into the performance page."""

import platform
import re
from importlib.metadata import version
from pathlib import Path

from .measure import Row
from .workload import Summary

PAGE = Path(__file__).parents[2] / "docs/performance.md"
START, END = "<!-- Written by `cargo xtask compare`. -->\n", "<!-- End of what it writes. -->\n"
PACKAGES = [
    "opencv-python-headless",
    "scipy",
    "splineops",
    "reproject",
    "condat-gridconv",
    "megaradrp",
    "cykooz.resizer",
    "numpy",
]


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    text = cpuinfo.read_text() if cpuinfo.exists() else ""
    fields = dict(re.findall(r"^(.*?)\s*: (.*)$", text, re.MULTILINE))
    if "model name" not in fields:
        return platform.processor() or platform.machine()
    vectors = "with" if "avx512vbmi" in fields.get("flags", "") else "without"
    model = f"family {fields.get('cpu family')}, model {fields.get('model')}"
    return f"{fields['model name']} ({model}), {vectors} AVX-512"


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:#.3g}".rstrip(".")


def table(header: str, lines: list[list[str]]) -> str:
    rows = [header.split("|"), ["---"] * (header.count("|") + 1), *lines]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in rows)


def cells_of(row: Row) -> list[str]:
    ratio = row.peer_time / row.ours_time
    ours = [row.title, figure(1e3 * row.ours_time), f"{row.ours_error:.0e}"]
    peer = [row.peer, figure(1e3 * row.peer_time), f"{row.peer_error:.0e}"]
    peak = "" if row.peak_bytes is None else f"{row.peak_bytes / 1e6:.0f}"
    return [*ours, peak, *peer, f"**{figure(ratio)}×**"]


def families_table(families: list[Summary]) -> str:
    lines = [
        [name, f"**{mean:.2g}×**", f"{worst:.2g}×", job] for name, mean, worst, job in families
    ]
    return table("Jobs drawn at random|Mean speed-up|Worst|The worst job", lines)


def text(rows: list[Row], families: list[Summary], program: dict[str, float]) -> str:
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    stages = ", ".join(f"{1e3 * seconds:.0f} ms {stage}" for stage, seconds in program.items())
    parts = [
        f"CPU: {machine()}.\nVersions: {versions}.\n",
        *([families_table(families)] if families else []),
        table("Job|ms|Error|Peak MB|Peer|ms|Error|Speed-up", [cells_of(row) for row in rows]),
        f"The program rotates a 2048² RGB PNG on one thread with {stages}.\n",
    ]
    return "\n".join(parts)


def write(figures: str) -> None:
    before, rest = PAGE.read_text(encoding="utf-8").split(START)
    PAGE.write_text(f"{before}{START}\n{figures}\n{END}{rest.split(END)[1]}", encoding="utf-8")
