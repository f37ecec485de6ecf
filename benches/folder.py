"""Shrinks a folder of photographs with the program and with Pillow, and compares their CPU times.

    python benches/folder.py [--program target/release/hexwarp] [--count 200] [PHOTOGRAPH]

It needs Pillow and NumPy, on Unix. Without a photograph, it makes a detailed scene.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

SIZE, WIDTH, QUALITY = (1600, 1200), 400, 85

PILLOW = f"""
import sys
from pathlib import Path
from PIL import Image
*inputs, folder = map(Path, sys.argv[1:])
for path in inputs:
    image = Image.open(path)
    size = {WIDTH}, round({WIDTH} * image.height / image.width)
    image.resize(size, Image.LANCZOS).save(folder / path.name, quality={QUALITY})
"""


def scene() -> Image.Image:
    """Noise whose amplitude falls with its frequency, as that of natural scenes does."""
    width, height = SIZE
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width))
    white = np.fft.rfft2(np.random.default_rng(0).standard_normal((4, height, width)))
    grey, *tints = np.fft.irfft2(white / (frequency + 1e-3))
    colours = np.stack([grey + 0.3 * tint for tint in tints], axis=-1)
    return Image.fromarray(np.clip(128 + 45 * colours / grey.std(), 0, 255).astype("u1"))


def cpu_seconds(command: list[str | Path]) -> float:
    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return used() - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("photograph", nargs="?")
    parser.add_argument("--program", default="target/release/hexwarp")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--rounds", type=int, default=3, help="the best of them counts")
    asked = parser.parse_args()
    picture = Image.open(asked.photograph).convert("RGB") if asked.photograph else scene()
    pixels = np.asarray(picture.resize(SIZE, Image.LANCZOS))
    with tempfile.TemporaryDirectory() as scratch:
        inputs = [Path(scratch, f"{number}.jpg") for number in range(asked.count)]
        for number, path in enumerate(inputs):
            Image.fromarray(np.roll(pixels, 7 * number, axis=1)).save(path, quality=90)
        small = Path(scratch, "small")
        small.mkdir()
        options = ["--size", f"{WIDTH}x", "--quality", str(QUALITY)]
        commands = {
            "hexwarp": [asked.program, "resize", *inputs, small, *options],
            "Pillow": [sys.executable, "-c", PILLOW, *inputs, small],
        }
        rounds = [
            [cpu_seconds(command) for command in commands.values()] for _ in range(asked.rounds)
        ]
    for name, seconds in zip(commands, np.min(rounds, axis=0), strict=True):
        print(f"{name:8} {seconds:.2f} s of CPU")


if __name__ == "__main__":
    main()
