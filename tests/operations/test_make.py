"""`make` finds a suitable Python. Scripts stand in for the interpreters, so nothing is downloaded."""

import subprocess
import sys
from pathlib import Path

MAKEFILE = Path(__file__).parents[2] / "Makefile"


def write_python(file, version):
    """It runs `-c` as that version would, and pretends to make an environment and to install uv."""
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(f"""#!/bin/sh
case "$1 $2" in
  -c*) exec "{sys.executable}" -c "import sys; sys.version_info = {version}; $2";;
  "-m venv") mkdir -p "$3/bin" && cp "$0" "$3/bin/python";;
  "-m pip") cp "$0" .tools/bin/uv;;
esac
""")
    file.chmod(0o755)


def test_an_unsuitable_python_is_named_and_what_it_left_is_made_anew(tmp_path):
    def make(pythons):
        command = ["make", "-f", MAKEFILE, "tools", f"PYTHON={pythons}"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    for name in ("old", ".tools/bin/python", ".tools/bin/uv"):
        write_python(tmp_path / name, (3, 10))
    write_python(tmp_path / "new", (3, 12))
    refused = make("./old ./absent")
    assert (refused.returncode, "needs Python 3.11 to 3.14" in refused.stderr) == (2, True)

    assert make("./old ./new").returncode == 0
    assert "(3, 12)" in (tmp_path / ".tools/bin/uv").read_text()
    assert make("./old").returncode == 0  # what is suitable is kept
