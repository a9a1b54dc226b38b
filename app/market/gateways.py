"""Sets up the gateway that a document travels through."""

from datetime import date

from sqlalchemy.orm import Session

from app.bidding.models import BidRun
from app.fingrid.errors import GatewayError
from app.fingrid.folder import FolderGateway
from app.fingrid.gateway import Gateway, ManualGateway
from app.fingrid.simulated import SimulatedMarket
from app.market.books import Book, load_books
from app.market.models import MarketDocument
from app.market.outbox import limits_of
from app.platform.settings import get_settings
from app.registry.models import Pool
from app.registry.schemas.pools import PoolSettings


def open_gateway(session: Session, pool: Pool, day: date, document: MarketDocument) -> Gateway:
    if document.gateway == "folder":
        return open_folder()
    if document.gateway == "manual":
        return ManualGateway()
    return simulated_market(session, pool, day, load_books(session, pool.id, day)[document.product or ""])


def open_folder() -> FolderGateway:
    out_folder, in_folder = get_settings().fingrid_out_folder, get_settings().fingrid_in_folder
    if out_folder is None or in_folder is None:
        raise GatewayError("The folder gateway needs DVPP_FINGRID_OUT_FOLDER and DVPP_FINGRID_IN_FOLDER.")
    if out_folder.resolve() == in_folder.resolve():
        raise GatewayError("DVPP_FINGRID_OUT_FOLDER and DVPP_FINGRID_IN_FOLDER must be different folders.")
    return FolderGateway(out_folder, in_folder)


def simulated_market(session: Session, pool: Pool, day: date, book: Book) -> SimulatedMarket:
    """It takes the provider's limits from the settings that the bid froze."""
    run_id = book.latest.run_id
    settings = (
        PoolSettings.model_validate(session.get_one(BidRun, run_id).settings) if run_id else pool.settings
    )
    return SimulatedMarket(
        product=book.product,
        day=day,
        provider_eic=book.latest.provider_eic or "",
        limits=limits_of(settings, book.product),
        accepted=[book.standing] if book.standing else [],
        gates=pool.mode == "live",
    )
