"""The examples in docstrings and in Markdown run as they are written."""

import doctest
import importlib.util
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hexwarp

ROOT = Path(__file__).parents[3]
ABSENT = [f"hexwarp.{name}" for name in ("jax", "torch") if not importlib.util.find_spec(name)]
MODULES = ["hexwarp"] + [
    found.name
    for found in pkgutil.walk_packages(hexwarp.__path__, "hexwarp.")
    if found.name not in ABSENT
]
DOCSTRINGS = [
    test
    for name in MODULES
    for test in doctest.DocTestFinder().find(
        importlib.import_module(name), extraglobs={"np": np, "hexwarp": hexwarp}
    )
    if test.examples
]
BLOCKS = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")])
    if page.name != "tutorial.md"  # Its blocks depend on each other, so it has its own test.
    for number, code in enumerate(
        re.findall(r"(?ms)^```python\n(.*?)^```", page.read_text("utf-8"))
    )
]


@pytest.mark.parametrize("test", DOCSTRINGS, ids=lambda test: test.name)
def test_docstring(test):
    assert doctest.DocTestRunner().run(test).failed == 0


@pytest.mark.parametrize("code", BLOCKS)
def test_markdown_block(code, tmp_path):
    if absent := [name for name in ABSENT if name in code]:
        pytest.skip(f"the framework of {absent[0]} is not installed")
    script = tmp_path / "example.py"
    script.write_text(code, "utf-8")
    subprocess.run([sys.executable, script], cwd=tmp_path, check=True, timeout=300)


def test_only_numpy_is_needed():
    loaded = "{'dask', 'jax', 'scipy', 'torch', 'xarray'} & {*sys.modules}"
    code = f"import sys, hexwarp; hexwarp.from_hex([[1]]); print({loaded})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
