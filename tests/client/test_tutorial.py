"""Runs docs/tutorial.md as its reader would, pasting each block into `python`. Only the port differs."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"
END_OF_BLOCK = "-- end of block --"


def test_the_tutorial_runs_and_prints_what_it_says(tmp_path):
    blocks = re.findall(r"^```(\w+)\n(.*?)^```$", TUTORIAL.read_text(encoding="utf-8"), re.M | re.S)
    assert {language for language, _ in blocks} == {"sh", "python", "text"}
    serve, make_key, curl = (code.strip() for language, code in blocks if language == "sh")
    program, expected = "", []
    for language, code in blocks:
        if language == "python":
            program += f"{code}print({END_OF_BLOCK!r})\n"  # an error, if the block still waits for more
            expected.append("")
        elif language == "text":
            expected[-1] = code
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    terminal = {"cwd": tmp_path, "env": os.environ | {"PATH": path, "no_proxy": "127.0.0.1"}, "text": True}

    with subprocess.Popen(
        ["bash", "-c", f"exec env {serve} --port 0"], stderr=subprocess.PIPE, **terminal
    ) as server:
        try:
            url = next(
                found[1] for line in server.stderr if (found := re.search(r"Serving on ([\w:/.]+)", line))
            )
            (tmp_path / "typed.py").write_text(
                program.replace("http://127.0.0.1:8000", url), encoding="utf-8"
            )
            script = f"{make_key}\npython -qi < typed.py\n{curl.replace('http://127.0.0.1:8000', url)}"
            result = subprocess.run(["bash", "-ec", script], capture_output=True, timeout=300, **terminal)
        finally:
            server.send_signal(signal.SIGINT)
            server.communicate()

    # The prompt goes on after an error, and exits with 0.
    assert (result.returncode, "Error" in result.stderr or "Traceback" in result.stderr) == (0, False), (
        result.stderr
    )
    *printed, from_curl = result.stdout.split(END_OF_BLOCK)
    assert [text.split() for text in printed] == [text.split() for text in expected], result.stdout
    assert '"role":"aggregator"' in from_curl
    assert openpyxl.load_workbook(tmp_path / "statement.xlsx").active["B1"].value == "North Ridge Energy"
