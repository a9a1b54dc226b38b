"""Sets up the gateway that a document travels through."""

from sqlalchemy.orm import Session

from app.bidding.models import BidRun
from app.fingrid.errors import GatewayError
from app.fingrid.folder import FolderGateway
from app.fingrid.gateway import Gateway, ManualGateway
from app.fingrid.simulated import SimulatedMarket
from app.market.books import bids_in, load_books
from app.market.models import MarketDocument
from app.market.wanted_bids import limits_of
from app.platform.settings import get_settings
from app.registry.models import Pool
from app.registry.schemas.pools import PoolSettings


def open_gateway(session: Session, pool: Pool, document: MarketDocument) -> Gateway:
    if document.gateway == "folder":
        return open_folder()
    if document.gateway == "manual":
        return ManualGateway()
    return simulated_market(session, pool, document)


def open_folder() -> FolderGateway:
    out_folder, in_folder = get_settings().fingrid_out_folder, get_settings().fingrid_in_folder
    if out_folder is None or in_folder is None:
        raise GatewayError("The folder gateway needs DVPP_FINGRID_OUT_FOLDER and DVPP_FINGRID_IN_FOLDER.")
    if out_folder.resolve() == in_folder.resolve():
        raise GatewayError("DVPP_FINGRID_OUT_FOLDER and DVPP_FINGRID_IN_FOLDER must be different folders.")
    return FolderGateway(out_folder, in_folder)


def simulated_market(session: Session, pool: Pool, document: MarketDocument) -> SimulatedMarket:
    """The one that this document goes to. It takes the provider's limits from what the bid froze."""
    assert document.day is not None
    run = session.get_one(BidRun, document.run_id) if document.run_id else None
    channels = load_books(session, pool.id, document.day).channels.values()
    sent = [one for channel in channels for one in channel.documents if one.gateway == "simulated"]
    return SimulatedMarket(
        day=document.day,
        provider_eic=document.provider_eic or "",
        limits=limits_of(PoolSettings.model_validate(run.settings) if run else pool.settings),
        accepted=[bids_in(one) for one in sent if one.status == "accepted"],
        gates=pool.mode == "live",
    )
