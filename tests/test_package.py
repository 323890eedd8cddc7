"""The package as it is built and laid out."""

import ast
import re
import shutil
import subprocess
import sys
import zipfile

import mprh_env
from tests.support.episodes import ROOT

LAYERS = [
    "compiled",
    "problem",
    "formats",
    "engine",
    "search",
    "agents",
    "rules",
    "plots",
    "envs",
    "policies",
    "evaluation",
    "advice",
    "learning",
    "cli",
]


def test_a_folder_imports_only_from_those_above_it():
    upward = []
    for rank, layer in enumerate(LAYERS):
        for path in (ROOT / "mprh_env" / layer).rglob("*.py"):
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
            below = tuple(f"mprh_env.{each}" for each in LAYERS[rank + 1 :])
            upward += [(path.name, module) for module in modules if module.startswith(below)]
    assert upward == []


def test_every_public_name_loads():
    assert [getattr(mprh_env, name).__name__ for name in mprh_env.__all__] == mprh_env.__all__


def test_a_wheel_holds_the_code_the_agents_and_the_index_and_nothing_else(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "runs", "*.egg-info")
    )
    build = "from setuptools import build_meta; build_meta.build_wheel('..')"
    subprocess.run([sys.executable, "-c", build], cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        packed = {name for name in wheel.namelist() if ".dist-info/" not in name}
    files = (source / "mprh_env").rglob("*.*")
    assert packed == {path.relative_to(source).as_posix() for path in files}
    assert {"mprh_env/py.typed", "mprh_env/agents/weights/selector.npz"} <= packed
    assert_ranks_when_installed(next(tmp_path.glob("*.whl")), tmp_path / "site")


def assert_ranks_when_installed(wheel, site):
    """The benchmark needs no file of the checkout. Playing is left out, as it would compile."""
    shutil.unpack_archive(wheel, site, "zip")
    code = (
        "from mprh_env.evaluation.leaderboard import Standing, shipped;"
        "print(shipped.FOLDER, Standing(shipped.as_results('wspt').assign(policy='mine')))"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=site, capture_output=True, text=True)
    assert result.stdout.startswith(str(site)), result.stderr
    assert re.search(r"> mine +0\.814", result.stdout)
