"""Compiled kernels are reused, never go stale, and are no obstacle to a read-only installation."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import forewalk.continuum

HELPER = "from .jit import inlined\n@inlined\ndef answer():\n    return {}\n"
CALLER = """
from .helper import answer
from .jit import kernel
@kernel
def ask():
    return answer()
"""
PROGRAM = "from kernels.caller import ask; print(ask(), sum(ask.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "kernels"
    folder.mkdir()
    shutil.copy(Path(forewalk.continuum.__file__).parent / "jit.py", folder)
    (folder / "helper.py").write_text(HELPER.format(1))
    (folder / "caller.py").write_text(CALLER)
    return folder


def answer_and_cache_hits(package, **variables):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | variables
    command = [sys.executable, "-B", "-c", PROGRAM]
    return subprocess.check_output(command, cwd=package.parent, env=environment, text=True).split()


def test_a_second_run_does_not_compile_until_a_helper_in_another_file_changes(package):
    assert answer_and_cache_hits(package) == ["1", "0"]
    assert answer_and_cache_hits(package) == ["1", "1"]
    (package / "helper.py").write_text(HELPER.format(2))
    assert answer_and_cache_hits(package) == ["2", "0"]


def test_a_cache_that_names_a_type_which_has_since_moved_is_replaced(package):
    assert answer_and_cache_hits(package) == ["1", "0"]
    (index,) = package.glob("__pycache__/*.nbi")
    with index.open("rb") as file:
        version = pickle.load(file)
    index.write_bytes(pickle.dumps(version) + b"ckernels.helper\nMoved\n.")
    assert answer_and_cache_hits(package) == ["1", "0"]
    assert answer_and_cache_hits(package) == ["1", "1"]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set the Linux way")
def test_kernels_run_where_the_installation_or_even_the_home_cannot_be_written(package, tmp_path):
    # A file in the folder's place stops root too, which permissions would not.
    (blocked := package / "__pycache__").touch()
    home = str(tmp_path / "cache")
    assert answer_and_cache_hits(package, XDG_CACHE_HOME=home) == ["1", "0"]
    assert answer_and_cache_hits(package, XDG_CACHE_HOME=home) == ["1", "1"]
    assert answer_and_cache_hits(package, XDG_CACHE_HOME=str(blocked)) == ["1", "0"]
