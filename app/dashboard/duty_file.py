"""A DER's duty for a day, as a file for its operator."""

from decimal import Decimal

from app.control.schemas import HourDuty
from app.dashboard.formats import local
from app.dashboard.outlook import Duty
from app.registry.models import Der
from app.settlement.table_files import Cell, FileFormat, TableFile, file_name, table_file

_WIDTHS = {
    "start": 27,
    "direction": 10,
    "status": 19,
    "least_mw": 12,
    "full_pay_mw": 12,
    "available_for_full_pay_mw": 26,
    "energy_mwh": 12,
    "duration_s": 12,
    "products": 16,
    "ask_eur_per_mw": 16,
}


def duty_file(der: Der, duty: Duty, file_format: FileFormat) -> TableFile:
    name = "-".join(filter(None, ["duty", str(duty.day), file_name(der.name)]))
    about = {"der": der.name, "auction": "not over" if duty.provisional else "over"}
    return table_file(name, file_format, "Duty", about, _WIDTHS, [_row(hour) for hour in duty.hours])


def status_of(hour: HourDuty) -> str:
    if hour.taken is None:
        return "awaits_auction"
    if hour.taken:
        return "taken"
    return "not_offered" if hour.offered_at_eur_per_mw is None else "not_taken"


def _row(hour: HourDuty) -> dict[str, Cell]:
    return {
        "start": local(hour.start).isoformat(),
        "direction": hour.side,
        "status": status_of(hour),
        "least_mw": _number(hour.power_mw),
        "full_pay_mw": _number(hour.power_for_full_pay_mw),
        "available_for_full_pay_mw": _number(hour.power_for_full_pay_mw / hour.power_share),
        "energy_mwh": _number(hour.energy_mwh),
        "duration_s": round(hour.duration_s),
        "products": " ".join(hour.products),
        "ask_eur_per_mw": _number(hour.ask_eur_per_mw),
    }


def _number(value: float | None) -> Decimal | None:
    return None if value is None else Decimal(str(round(value, 6)))
