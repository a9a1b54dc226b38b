"""A live pool behind an ECP/EDX endpoint's folders."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest

from app.fingrid.folder import FolderGateway
from app.market.exchange import exchange_with_folder
from tests.support.fingrid import EIC, acknowledgement_of, example, result_of, texts
from tests.support.market import DAY_AFTER, EVENING, GATE, MORNING


class Crash(BaseException):
    pass


def crash_once(monkeypatch, step, *, after):
    """The process dies in this step of the gateway, before the database hears of it."""
    real = getattr(FolderGateway, step)

    def dying(*arguments):
        monkeypatch.setattr(FolderGateway, step, real)
        if after:
            real(*arguments)
        raise Crash

    monkeypatch.setattr(FolderGateway, step, dying)


@pytest.fixture
def queued(desk, endpoint):
    """Bid documents that are committed to the outbox, and could not leave."""
    endpoint.out_folder.rmdir()
    sent = desk.open("folder").bid([8])
    assert "out cannot be used" in desk.alerts("gateway_failed")[0]
    assert len(desk.documents(status="queued")) == 2
    endpoint.out_folder.mkdir()
    return sent


def test_a_day_goes_through_the_folders_unattended(desk, endpoint, set_settings):
    set_settings(fingrid_file_name="{receiver}_{message_type}_{mrid}.xml")
    desk.open("folder").post_series("forecasts", 8)
    desk.tick(GATE - timedelta(hours=1))

    files, sent = endpoint.take(), desk.bid_documents()
    assert files == {
        f"10X1001A1001A264_FG-FFR-BID_{texts(sent['ffr'], 'mRID')[0]}.xml": sent["ffr"],
        f"10X1001A1001A264_FI-FCR-BID-CIM_{texts(sent['fcr_d_up'], 'mRID')[0]}.xml": sent["fcr_d_up"],
    }
    for product, content in sent.items():
        endpoint.deliver(f"ack-{product}.xml", acknowledgement_of(content))
    desk.tick(GATE - timedelta(minutes=59))
    assert desk.standing_mw() == {"ffr": 4, "fcr_d_up": 4}

    for product, content in sent.items():
        endpoint.deliver(f"hourly-{product}.xml", result_of(content, 2))
        endpoint.deliver(f"by-bid-{product}.xml", result_of(content, 2, by_bid=True))
    desk.tick(EVENING)
    assert [texts(content, "code") for content in endpoint.take().values()] == [["A01"]] * 4
    assert desk.alerts() == []

    desk.at(DAY_AFTER).post_series("actuals", 8)
    desk.tick(DAY_AFTER)
    assert desk.settlement()["total_eur"] == "384.00"


@pytest.mark.parametrize("after", [False, True])
@pytest.mark.parametrize("step", ["stage", "release"])
def test_a_crash_while_sending_neither_loses_nor_doubles_a_bid(
    desk, endpoint, queued, monkeypatch, step, after
):
    crash_once(monkeypatch, step, after=after)
    with pytest.raises(Crash):
        exchange_with_folder(MORNING)
    taken = list(endpoint.take().values())
    exchange_with_folder(MORNING)

    assert sorted([*taken, *endpoint.take().values()]) == sorted(queued.values())
    assert (len(desk.documents(status="sent")), desk.alerts()) == (2, [])


def test_senders_at_once_send_each_document_once(endpoint, queued, monkeypatch):
    real, released = FolderGateway.release, []
    monkeypatch.setattr(
        FolderGateway, "release", lambda *given: released.append(given[1].content) or real(*given)
    )
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(exchange_with_folder, [MORNING] * 4))
    assert released == list(queued.values())


def test_what_has_not_left_at_the_gate_never_leaves(desk, endpoint, queued, monkeypatch):
    crash_once(monkeypatch, "release", after=False)
    with pytest.raises(Crash):
        exchange_with_folder(MORNING)
    desk.tick(GATE)

    assert [path for path in endpoint.out_folder.rglob("*") if path.is_file()] == []
    assert (len(desk.documents(status="expired")), desk.state()) == (2, "missed")


def test_a_crash_while_collecting_applies_a_result_once(desk, endpoint, monkeypatch):
    sent = desk.accept(desk.open("folder").bid([8]))
    endpoint.take()
    endpoint.deliver("result.xml", result_of(sent["ffr"], 2))
    crash_once(monkeypatch, "confirm", after=False)
    with pytest.raises(Crash):
        exchange_with_folder(EVENING)
    exchange_with_folder(EVENING)

    assert [document["status"] for document in desk.documents(kind="result")] == ["applied", "set_aside"]
    assert (len(endpoint.take()), desk.alerts()) == (1, [])


def test_a_result_that_overtakes_its_acknowledgement_is_applied_after_it(desk, endpoint):
    sent = desk.open("folder", market={"mix": {"ffr": 1}}).bid([8])["ffr"]
    endpoint.deliver("result.xml", result_of(sent, 2))
    desk.tick(EVENING)
    assert "result.xml was set aside" in desk.alerts("document_set_aside")[0]

    endpoint.deliver("ack.xml", acknowledgement_of(sent))
    desk.tick(EVENING)
    assert desk.alerts() == []
    assert desk.settle() == "16.00"


def test_a_broken_message_is_set_aside_and_holds_up_nothing(desk, endpoint):
    sent = desk.open("folder").bid([8])
    broken = example("ffr-result-hourly").replace(b'"PT1H"', b'"PT15M"')
    endpoint.deliver('a "strange"\nname\udcff.xml', broken)
    endpoint.deliver("ack.xml", acknowledgement_of(sent["ffr"]))
    desk.tick(MORNING)

    (strange,) = desk.documents(status="set_aside")
    assert desk.content(strange) == broken
    assert (len(desk.alerts("document_set_aside")), desk.standing_mw()) == (1, {"ffr": 4})
    assert [path.name for path in endpoint.in_folder.iterdir()] == ["processed"]


def test_other_programs_files_stay_in_the_folder_and_hold_up_nothing(desk, endpoint):
    sent = desk.accept(desk.open("folder").bid([8]))
    ours = result_of(sent["fcr_d_up"], 2)
    theirs = {
        "fcr-n.xml": ours.replace(b"Z06", b"Z03").replace(b'Direction v="A01"', b'Direction v="A03"'),
        "fcr-d-down.xml": ours.replace(b'Direction v="A01"', b'Direction v="A02"'),
        "other-provider.xml": ours.replace(EIC.encode(), b"22XWATTPLUS----G"),
        "ack-of-another-bid.xml": example("ack-accepted"),
        **{f"activation-{number}.xml": b"<Activation_MarketDocument/>" for number in range(250)},
    }
    for name, content in (theirs | {"ours.xml": ours}).items():
        endpoint.deliver(name, content)
    desk.tick(EVENING)

    assert {path.name: path.read_bytes() for path in endpoint.in_folder.glob("*.xml")} == theirs
    assert ([desk.content(one) for one in desk.documents(kind="result")], desk.alerts()) == ([ours], [])


def test_a_missing_result_raises_an_alert_and_prices_stand_in_until_it_comes(desk, endpoint):
    sent = desk.accept(desk.open("folder", market={"mix": {"ffr": 1}}).bid([8]))["ffr"]
    desk.at(DAY_AFTER).post_series("actuals", 8)
    desk.post_prices(ffr=5)
    desk.tick(DAY_AFTER)
    assert (desk.settlement()["total_eur"], len(desk.alerts("results_overdue"))) == ("40.00", 1)

    endpoint.deliver("result.xml", result_of(sent, 5, share=0))
    desk.tick(DAY_AFTER + timedelta(minutes=1))
    assert (desk.settlement()["total_eur"], desk.alerts("results_overdue")) == ("0.00", [])


def test_wrong_settings_are_reported_before_any_bid(desk, tmp_path, set_settings):
    desk.open("folder").tick(MORNING)
    assert "DVPP_FINGRID_OUT_FOLDER" in desk.alerts("gateway_failed")[0]

    set_settings(fingrid_out_folder=tmp_path / "out", fingrid_in_folder=tmp_path, fingrid_file_name="bid.xml")
    desk.tick(MORNING)
    (alert,) = desk.alerts("gateway_failed")
    assert "DVPP_FINGRID_FILE_NAME: the template needs {mrid}" in alert
