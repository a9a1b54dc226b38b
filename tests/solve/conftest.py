import json
import sys
from pathlib import Path

import pytest

from app.cli.main import main


@pytest.fixture
def dvpp(tmp_path, monkeypatch, capsys):
    """Runs a command on a document. Returns its JSON, or its message if it must refuse."""

    def run(command, document, *options, refused=False):
        file = document if isinstance(document, Path) else tmp_path / "input.json"
        if file is not document:
            file.write_bytes(document if isinstance(document, bytes) else json.dumps(document).encode())
        monkeypatch.setattr(sys, "argv", ["dvpp", command, str(file), *options])
        with pytest.raises(SystemExit) as ended:
            main()
        output = capsys.readouterr()
        assert ended.value.code == (2 if refused else 0), output.err
        return output.err if refused else json.loads(output.out)

    return run
