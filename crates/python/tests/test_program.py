"""The program that comes with the package."""

import json
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import hexwarp

PROGRAM = [sys.executable, "-m", "hexwarp"]


def run(folder, *arguments):
    return subprocess.run([*PROGRAM, *arguments], cwd=folder, capture_output=True, encoding="utf-8")


def test_it_converts_as_the_package_does(tmp_path, image):
    np.save(tmp_path / "an entrée.npy", image)
    done = run(tmp_path, "from-hex", "an entrée.npy", "out.npy", "--json")
    assert (done.returncode, json.loads(done.stdout)["pixel"]) == (0, 0.5)
    np.testing.assert_allclose(np.load(tmp_path / "out.npy"), hexwarp.from_hex(image), atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        (["--version"], 0, f"hexwarp {hexwarp.__version__}"),
        (["info", "absent.npy"], 1, "absent.npy"),
        (["warp"], 2, "Usage: hexwarp warp"),
    ],
)
def test_its_exit_codes_and_messages_come_through(tmp_path, arguments, code, words):
    done = run(tmp_path, *arguments)
    assert done.returncode == code
    assert words in (done.stderr if code else done.stdout)
    assert "Traceback" not in done.stderr


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a Unix signal")
def test_ctrl_c_stops_it_at_once(tmp_path):
    # A background job starts with the signal ignored, so this gives Python its handler back.
    as_in_a_terminal = (
        "import runpy, signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        " runpy.run_module('hexwarp', run_name='__main__')"
    )
    os.mkfifo(tmp_path / "in.npy")
    command = [sys.executable, "-c", as_in_a_terminal, "from-hex", "in.npy", "out.png"]
    # Once the pipe is open, the program is running, and waits for an input that never comes.
    with (
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as program,
        open(tmp_path / "in.npy", "wb"),
    ):
        program.send_signal(signal.SIGINT)
        assert "Traceback" not in program.communicate(timeout=60)[1]
    assert program.returncode == -signal.SIGINT
    assert [path.name for path in tmp_path.iterdir()] == ["in.npy"]
