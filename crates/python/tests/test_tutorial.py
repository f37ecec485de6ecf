"""The tutorial runs from top to bottom, prints what it shows, and makes its own pictures.

With HEXWARP_PICTURES=1, the test writes the pictures instead of comparing them.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parents[3] / "docs"
REWRITES = "HEXWARP_PICTURES" in os.environ


def python(folder, *arguments):
    """What the interpreter prints, on both of its streams."""
    done = subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stdout
    return done.stdout


def convert(folder, source, target):
    python(folder, "-m", "hexwarp", "resize", source, target, "--scale=1", "--method=nearest")
    return folder / target


def house():
    """A drawing with sharp edges and fine bricks, of 240 by 320 pixels."""
    y, x = np.mgrid[0:240:0.25, 0:320:0.25]
    wall, roof = (abs(x - 160) < 140) & (y > 90), (y > 25) & (y <= 90) & (abs(x - 160) < y + 62)
    pane_x, pane_y = abs(abs(x - 160) - 80), abs(y - 145)
    layers = [
        (np.hypot(x - 30, y - 24) < 14, (255, 225, 110)),
        (wall, (165, 60, 40)),
        (wall & ((y % 4 < 1) | ((x + y // 4 * 4) % 8 < 1)), (240, 230, 215)),
        (roof, (120, 125, 140)),
        (roof & (x % 5 < 2), (45, 50, 65)),
        ((pane_x < 24) & (pane_y < 27), (250, 250, 250)),
        ((abs(pane_x - 11) < 9) & (abs(pane_y - 12.5) < 10.5), (50, 85, 130)),
        ((abs(x - 160) < 20) & (y > 140), (25, 85, 60)),
        (y > 215, (95, 155, 75)),
    ]
    colours = np.dstack([120 + y / 2, 175 + y / 4, 235 + 0 * y])
    for region, colour in layers:
        colours[region] = colour
    return colours.reshape(240, 4, 320, 4, 3).mean((1, 3)).round().astype(np.uint8)


def test_the_tutorial(tmp_path):
    text = (DOCS / "tutorial.md").read_text("utf-8")
    np.save(tmp_path / "house.npy", house())
    convert(tmp_path, "house.npy", "house.png")
    for language, block in re.findall(r"(?ms)^```(python|console)\n(.*?)^```", text):
        if language == "python":
            python(tmp_path, "-c", block)
        for command, shown in re.findall(r"(?m)^\$ (.*)\n((?:[^$].*\n)*)", block):
            printed = python(tmp_path, "-m", *command.split())
            assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed

    pictures = re.findall(r"!\[.*?\]\((.*?)\)", text)
    assert pictures
    for shown in (DOCS / picture for picture in pictures):
        if REWRITES:
            shutil.copy(tmp_path / shown.name, shown)
        if (tmp_path / shown.name).read_bytes() == shown.read_bytes():
            continue
        made, kept = (np.load(convert(tmp_path, path, "a.npy")) for path in (shown.name, shown))
        # Rounding differs between CPUs, and one step of a colour map is a few levels.
        np.testing.assert_allclose(made.astype(int), kept, atol=4, err_msg=shown.name)
