import os
import subprocess
import sys

import pytest


def test_an_unknown_algorithm_is_named(cli):
    assert "cma_es" in cli("compile cmaes", 2).output


@pytest.mark.slow
def test_a_run_compiles_nothing_after_it(tmp_path):
    def files_after(*words):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "OPGRAPH_EAGER": words[0]}
        subprocess.run([sys.executable, "-m", "opgraph", *words[1:]], env=environment, check=True)
        return {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*.nbc")}

    stored = files_after("0", "compile", "one_plus_one_es")
    assert stored
    assert files_after("1", "run", "one_plus_one_es", "Sphere", "--evaluations", "300") == stored
