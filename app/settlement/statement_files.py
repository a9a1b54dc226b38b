"""Statements and payouts as tables to download."""

from decimal import Decimal
from uuid import UUID

from app.settlement.schemas.statements import Payment, PayoutOut, StatementLine, StatementOut
from app.settlement.table_files import Cell, FileFormat, TableFile, file_name, table_file

# The columns, with their widths in a workbook. New ones go at the end.
_STATEMENT_COLUMNS = {
    "line": 12,
    "day": 14,
    "version": 9,
    "der": 30,
    "der_id": 38,
    "amount_eur": 14,
    "sanctions_eur": 14,
    "standalone_eur": 16,
    "market": 12,
    "holding_cost_eur": 17,
    "net_surplus_eur": 16,
    "gain_eur": 14,
    "simulated_net_eur": 19,
}
_BESIDE_THE_AMOUNT = ("sanctions_eur", "standalone_eur", "holding_cost_eur", "net_surplus_eur", "gain_eur")
_PAYOUT_COLUMNS = {
    "owner": 30,
    "business_id": 14,
    "iban": 26,
    "amount_eur": 14,
    "message": 40,
    "status": 10,
    "iban_flag": 10,
    "net_eur": 14,
    "note": 70,
    "owner_id": 38,
}
_SIMULATED = "It includes simulated money, which no market has paid. "
_MAX_MESSAGE = 140  # of a SEPA transfer


def statement_file(statement: StatementOut, file_format: FileFormat) -> TableFile:
    """The amounts above the last row add up to it."""
    rows = [_line(line) | _amounts(line, line.payoff_eur) for line in statement.lines]
    rows += [
        _line(line)
        | {"line": "simulated", "amount_eur": Decimal("0.00"), "simulated_net_eur": Decimal(line.net_eur)}
        for line in statement.simulated_lines
    ]
    rows.append({"line": "fee", "amount_eur": 0 - Decimal(statement.fee_eur)})
    apart = statement.simulated_apart
    rows.append(
        {"line": "total", "simulated_net_eur": Decimal(apart.net_eur) if apart else None}
        | _amounts(statement, statement.net_eur)
    )
    about = {"owner": statement.owner_name, "pool": statement.pool_name, "month": statement.month}
    status = (
        f"closed on {statement.closed_at:%Y-%m-%d}" if statement.closed_at else "open: it may still change"
    )
    about["status"] = status + "; generated data" * statement.generated
    name = _name(
        "statement",
        statement.month,
        (statement.pool_name, statement.pool_id),
        (statement.owner_name, statement.owner_id),
    )
    return table_file(name, file_format, "Statement", about, _STATEMENT_COLUMNS, rows, last_is_total=True)


def payout_file(payout: PayoutOut, file_format: FileFormat) -> TableFile:
    """It has no row of totals, which a bank's import would take for a payment."""
    rows: list[dict[str, Cell]] = [
        {
            "owner": payment.owner_name,
            "business_id": payment.business_id,
            "iban": payment.iban,
            "amount_eur": Decimal(payment.pay_eur),
            "message": f"Reserve payout {payout.month}, {payout.pool_name}"[:_MAX_MESSAGE],
            "status": payment.status,
            "iban_flag": payment.iban_flag,
            "net_eur": Decimal(payment.net_eur),
            "note": (_SIMULATED * payout.simulated + payment_note(payment)).strip(),
            "owner_id": str(payment.owner_id),
        }
        for payment in payout.payments
    ]
    name = _name("payout", payout.month, (payout.pool_name, payout.pool_id))
    about = {"pool": payout.pool_name, "month": payout.month}
    return table_file(name, file_format, "Payout", about, _PAYOUT_COLUMNS, rows)


def payment_note(payment: Payment) -> str:
    """What the aggregator must do before it pays, or instead."""
    if payment.status == "no_iban":
        return "There is no IBAN. Ask for one, and pay the net amount then."
    if payment.status == "owes":
        return "The owner owes this amount. Invoice it: it is not taken from a later month."
    if payment.status == "pay" and payment.iban_flag:
        done = "given for the first time" if payment.iban_flag == "first" else "changed"
        return f"The IBAN was {done} by {payment.iban_changed_by}. Confirm it with the owner before you pay."
    return ""


def _line(line: StatementLine) -> dict[str, Cell]:
    return {
        "line": line.kind,
        "day": line.day,
        "version": line.version,
        "der": line.name,
        "der_id": str(line.der_id),
        "market": "simulated" if line.simulated else "Fingrid",
    }


def _amounts(of: StatementLine | StatementOut, amount_eur: str) -> dict[str, Cell]:
    beside = {name: Decimal(getattr(of, name)) for name in _BESIDE_THE_AMOUNT}
    return {"amount_eur": Decimal(amount_eur), **beside}


def _name(kind: str, month: str, *named: tuple[str, UUID]) -> str:
    """A name with no Latin letters gives way to its id."""
    return "-".join([kind, month, *(file_name(name) or str(id_) for name, id_ in named)])
