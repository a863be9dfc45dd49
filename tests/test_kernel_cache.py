"""The cache of machine code, in a copy of the modules that it needs."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hucrf

USER = "from hucrf import kernels\n@kernels.kernel\ndef double(x):\n    return 2 * x\n"
# Root may write anywhere, so the refusal of a read-only folder is put in by hand.
SCRIPT = """
import sys, tempfile
def refuse(*_, **__):
    raise OSError(30, "Read-only file system")
if sys.argv[1:]:
    tempfile.TemporaryFile = refuse
from user import double
print(double(2), double.stats.cache_hits.total(), double(0.5))
"""


@pytest.mark.slow
def test_a_read_only_cache_is_used_until_the_shared_kernels_change(tmp_path, write, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    write(USER, "user.py")
    write("", "hucrf/__init__.py")
    for name in ("kernels.py", "kernel_cache.py"):
        shutil.copy(Path(hucrf.__file__).with_name(name), tmp_path / "hucrf")

    def run(*read_only):
        command = [sys.executable, "-c", SCRIPT, *read_only]
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert run() == ["4", "0", "1.0"]
    assert run("read-only") == ["4", "1", "1.0"]
    write((tmp_path / "hucrf/kernels.py").read_text() + "# changed\n", "hucrf/kernels.py")
    assert run("read-only") == ["4", "0", "1.0"]
