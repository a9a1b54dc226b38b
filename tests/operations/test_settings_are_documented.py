import re
from pathlib import Path

import yaml

from app.engine.settings import MarketSettings
from app.platform.settings import Settings
from app.registry.schemas.pools import PoolCreate

_ROOT = Path(__file__).parents[2]
_VARIABLES = {f"DVPP_{name.upper()}": field for name, field in Settings.model_fields.items()}


def documented(heading):
    """The defaults in the tables under a heading, by name."""
    text = (_ROOT / "docs" / "settings.md").read_text().split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return dict(re.findall(r"^\| `([\w.]+)` \| (.*?) ?\|", text, re.MULTILINE))


def assert_documented(fields, heading):
    defaults = documented(heading)
    assert defaults.keys() == fields.keys()
    for name, field in fields.items():
        if isinstance(field.default, str | int | float):
            written = field.default if isinstance(field.default, str) else str(field.default).lower()
            assert defaults[name] == f"`{written.removesuffix('.0')}`", name


def test_every_variable_is_documented_with_its_default():
    assert_documented(_VARIABLES, "Variables")
    sources = "".join(path.read_text() for path in (_ROOT / "app").rglob("*.py"))
    assert set(re.findall(r"\bDVPP_[A-Z_]*[A-Z]\b", sources)) <= _VARIABLES.keys()


def test_every_pool_setting_is_documented_with_its_default():
    fields = {name: field for name, field in PoolCreate.model_fields.items() if name != "market"}
    market = {f"market.{name}": field for name, field in MarketSettings.model_fields.items()}
    assert_documented(fields | market, "A pool's settings")


def test_compose_passes_on_every_variable_and_has_no_default_secret():
    services = yaml.safe_load((_ROOT / "docker-compose.yml").read_text())["services"]
    for name in ("migrate", "api", "worker"):
        environment = services[name]["environment"]
        assert {name for name in environment if "DVPP" in name} == _VARIABLES.keys() - {"DVPP_DATA_DIR"}
        assert environment["PGPASSWORD"] == services["postgres"]["environment"]["POSTGRES_PASSWORD"]
        assert environment["PGPASSWORD"].startswith("${POSTGRES_PASSWORD:?")
