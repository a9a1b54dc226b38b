import os
import shutil
from datetime import date

import pytest

from app.fingrid.errors import GatewayError
from app.fingrid.file_names import check_template, file_name
from app.fingrid.folder import FolderGateway
from app.fingrid.gateway import Arrival, Envelope
from tests.support.fingrid import EIC, utc

NOW = utc("2026-06-09T12:00")
ENVELOPE = Envelope("id", "bid.xml", b"<bid/>")


@pytest.fixture
def gateway(tmp_path):
    for name in ("out", "in"):
        (tmp_path / name).mkdir()
    return FolderGateway(tmp_path / "out", tmp_path / "in")


def test_a_document_appears_whole_and_only_once(gateway):
    gateway.stage(ENVELOPE)
    gateway.stage(ENVELOPE)
    assert list(gateway.out_folder.rglob("*.xml")) == []

    gateway.release(ENVELOPE, NOW)
    assert (gateway.out_folder / "bid.xml").read_bytes() == b"<bid/>"

    (gateway.out_folder / "bid.xml").unlink()  # the endpoint has taken it
    assert gateway.release(ENVELOPE, NOW).left
    assert list(gateway.out_folder.rglob("*.xml")) == []
    assert not gateway.recall(ENVELOPE)


def test_a_recalled_document_never_leaves(gateway):
    gateway.stage(ENVELOPE)
    assert gateway.recall(ENVELOPE)
    assert [path for path in gateway.out_folder.rglob("*") if path.is_file()] == []


def test_a_lost_share_is_an_error_and_not_a_sent_document(gateway):
    gateway.stage(ENVELOPE)
    shutil.rmtree(gateway.out_folder)
    for step in (gateway.stage, gateway.recall, lambda envelope: gateway.release(envelope, NOW)):
        with pytest.raises(GatewayError, match="out cannot be used"):
            step(ENVELOPE)


def test_arrivals_stay_until_confirmed_and_none_is_overwritten(gateway):
    for content in (b"<first/>", b"<second/>"):
        (gateway.in_folder / "result.xml").write_bytes(content)
        assert list(gateway.collect()) == list(gateway.collect()) == [Arrival("result.xml", content)]
        gateway.confirm(Arrival("result.xml", content))

    assert list(gateway.collect()) == []
    kept = {path.read_bytes() for path in (gateway.in_folder / "processed").iterdir()}
    assert kept == {b"<first/>", b"<second/>"}


def test_files_that_are_still_being_written_are_left_alone(gateway):
    for name, content in {"a.xml.tmp": b"<a/>", ".b.xml": b"<b/>", "c.xml": b"<half"}.items():
        (gateway.in_folder / name).write_bytes(content)
    assert list(gateway.collect()) == []

    os.utime(gateway.in_folder / "c.xml", (0, 0))
    assert list(gateway.collect()) == [Arrival("c.xml", b"<half")]


def test_the_template_names_the_file():
    template = check_template("{sender}_{receiver}@{service}_{message_type}_{day}_{product}_{mrid}.xml")
    name = file_name(
        template, mrid="id", message_type="T", sender_eic=EIC, product="ffr", day=date(2026, 6, 10)
    )
    assert name == "44X-00000000266I_10X1001A1001A264@FI-FFR_T_2026-06-10_ffr_id.xml"


@pytest.mark.parametrize(
    ("template", "cause"),
    [("{day}.xml", "needs {mrid}"), ("{pool}{mrid}", "{pool} is not one of"), ("sub/{mrid}", "only letters")],
)
def test_a_template_that_could_clash_or_stray_is_refused(template, cause):
    with pytest.raises(ValueError, match=cause):
        check_template(template)
