import json
import sys
from datetime import date, timedelta
from types import SimpleNamespace

import pytest

from app.cli.main import main
from app.fingrid.calendar import day_hours


@pytest.fixture
def dvpp(monkeypatch, capsys):
    """Runs `dvpp backtest` with these arguments, in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["dvpp", "backtest", *map(str, arguments)])
        with pytest.raises(SystemExit) as exit_info:
            main()
        out, err = capsys.readouterr()
        return SimpleNamespace(code=exit_info.value.code, out=out, err=err)

    return run


@pytest.fixture
def summary(dvpp):
    def run(*arguments):
        result = dvpp(*arguments, "--json")
        assert result.code == 0, result.err
        return json.loads(result.out)

    return run


@pytest.fixture
def make_folder(tmp_path):
    """Two quick, certain DERs of 4 and 2 MW that sell FCR-D at 10 €/MW, so that sums can be done by hand."""

    def make(day=date(2025, 4, 12), days=1, names=("mill", "store"), **settings):
        folder = tmp_path / "folder"
        folder.mkdir()
        hours = [hour for index in range(days) for hour in day_hours(day + timedelta(days=index))]

        def write(name, header, cells):
            rows = [f"{hour:%Y-%m-%dT%H:%M:%SZ},{cells}" for hour in hours]
            (folder / name).write_text("\n".join([f"start,{header}", *rows]) + "\n")

        write("mill.csv", "forecast_mw,actual_mw", "4,4")
        write("store.csv", "forecast_mw,forecast_mwh,actual_mw,actual_mwh", "2,3,2,3")
        write("prices.csv", "ffr,fcr_d_up", "0,10")
        ders = [
            {"name": names[0], "kind": "load", "rated_power_mw": 5, "time_constant_s": 0.1},
            {"name": names[1], "kind": "battery", "rated_power_mw": 2, "energy_mwh": 3},
        ]
        for der, stem in zip(ders, ("mill", "store"), strict=True):
            if der["name"] != stem:
                der["file"] = f"{stem}.csv"
        pool = {"market": {"mix": {"fcr_d_up": 1}}, "ders": ders} | settings
        (folder / "pool.json").write_text(json.dumps(pool))
        return folder

    return make


@pytest.fixture
def edit():
    """Replaces text in a file: the first occurrence, or all with count=-1."""

    def replace(path, old, new, count=1):
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, count))

    return replace
