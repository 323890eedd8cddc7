"""Two libraries are checked in a process of their own.

Importing TorchRL changes how a process starts others, and Tianshou needs an older pandas.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.episodes import ROOT


def check(python, name):
    command = [python, "-m", "pytest", "-q", "-p", "no:cacheprovider", f"tests/libraries/{name}"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_torchrl():
    check(sys.executable, "torchrl_checks.py")


def test_tianshou():
    python = Path(sys.prefix, "tianshou", "bin", "python")
    if not python.exists():
        reason = "Tianshou's environment is absent: `make test` sets it up"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    check(python, "tianshou_checks.py")
