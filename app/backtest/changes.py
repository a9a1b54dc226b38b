"""What-ifs, written as `market.mix=auto` or `ders.battery.rated_power_mw=2.5; ders.battery.energy_mwh=1`."""

import json
from dataclasses import replace
from typing import Any

from app.backtest.folder import Folder
from app.backtest.pool import validated_pool
from app.files.errors import listed, quoted
from app.platform.errors import Invalid


def with_changes(folder: Folder, changes: str) -> Folder:
    """The folder as if pool.json said so. A DER's series follow its rating and its stored energy."""
    settings = folder.pool.model_dump()
    for change in changes.split(";"):
        path, equals, text = (part.strip() for part in change.partition("="))
        if not (path and equals and text):
            raise Invalid(f"{quoted(change)} is not of the form SETTING=VALUE, such as market.mix=auto.")
        holder, field = _locate(settings, path)
        try:
            holder[field] = json.loads(text)
        except (ValueError, RecursionError):
            holder[field] = text
    pool = validated_pool(settings, quoted(changes))
    series = zip(folder.series, folder.pool.ders, pool.ders, strict=True)
    return replace(folder, pool=pool, series=[own.resized(old, new) for own, old, new in series])


def _locate(settings: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    *parents, field = path.split(".")
    if path.split(".")[0] == "read_options" or path == "ders" or (parents and field in ("name", "file")):
        raise Invalid(f"{quoted(path)} says how the folder is read. Change it in pool.json.")
    if parents[:1] == ["ders"]:
        by_name = {der["name"]: der for der in settings["ders"]}
        if (name := ".".join(parents[1:])) not in by_name:
            raise Invalid(f"{quoted(path)} is not ders.NAME.FIELD with a NAME among {listed([*by_name])}.")
        return by_name[name], field
    holder = settings
    for parent in parents:
        if not isinstance(holder.get(parent), dict):
            raise Invalid(f"{quoted(path)} is not a setting: {quoted(parent)} has no parts.")
        holder = holder[parent]
    return holder, field
