"""Cached machine code is dropped when a kernel's source changes, and compiling is announced."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import obsim

HEAD = "from obsim.numerics.compiled import kernel\n"
OUTER = HEAD + "from obsim.inner import inner\n@kernel\ndef outer():\n    return inner()\n"
RUN = """
import logging, sys
from obsim.outer import outer
logging.basicConfig(level="INFO", stream=sys.stdout)
print(outer(), len(outer.stats.cache_hits), "numba.np.arraymath" in sys.modules)
"""


def test_a_change_to_a_called_kernel_reaches_its_cached_caller(tmp_path):
    package = tmp_path / "obsim"
    source = Path(obsim.__file__).with_name("numerics")
    shutil.copytree(source, package / "numerics", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "outer.py").write_text(OUTER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}

    def printed(constant):
        (package / "inner.py").write_text(f"{HEAD}@kernel\ndef inner():\n    return {constant}\n")
        command = [sys.executable, "-B", "-c", RUN]
        output = subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)
        return output.splitlines()[-1], "compiling" in output

    # The value, whether it came from the cache, whether numba loaded its compiler, and the notice.
    assert printed(1) == ("1 0 True", True)
    assert printed(1) == ("1 1 False", False)
    assert printed(2) == ("2 0 True", True)
