import os
import subprocess
import sys

import numpy as np
import pytest

from app.engine.estimates.lowest import lowest


@pytest.mark.parametrize("count", [0, 1, 7, 8, 64, 65, 1000])
@pytest.mark.parametrize("distinct", [1, 5, 10**6])
def test_the_lowest_are_the_start_of_a_stable_sort(count, distinct):
    values = np.random.default_rng(count).integers(0, distinct, count).astype(float)
    values[3::11] = np.inf
    for each in (values, np.sort(values), -np.sort(values)):
        for wanted in (1, 48, count // 2, count + 1):
            assert lowest(each, wanted).tolist() == np.argsort(each, kind="stable")[:wanted].tolist()


def test_a_cached_kernel_follows_a_change_in_a_module_that_it_uses(tmp_path):
    heading = "from app.engine.kernel import inner_kernel, kernel\n"
    (tmp_path / "outer.py").write_text(
        f"{heading}import inner\n@kernel\ndef twice(): return 2 * inner.part()"
    )
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for part in (1, 2):
        (tmp_path / "inner.py").write_text(f"{heading}@inner_kernel\ndef part(): return {part}")
        command = [sys.executable, "-c", "import outer; print(outer.twice())"]
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, check=True)
        assert int(run.stdout) == 2 * part
        assert list(tmp_path.glob("cache/**/outer.twice*"))
