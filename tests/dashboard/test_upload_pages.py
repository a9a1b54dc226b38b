"""The pages that take files: many DERs, remembered options, advice in the form's words, and withdrawal."""

from tests.support.dashboard import SCRIPT

LOCAL_KW = b"Aika;Teho (kW)\n2025-11-03 12:00;1500,5\n2025-11-03 13:00;2500,5\n"


def stored(world, der_id, series):
    return [hour["power_mw"] for hour in world.api.get(f"/ders/{der_id}/{series}", day="2025-11-03")["items"]]


def test_advice_is_in_the_forms_words_and_what_worked_is_remembered(world, owner, staff):
    address = f"ders/{world.der_id}/upload/forecasts"
    page = owner.submit(owner.open(address), "Preview", file=LOCAL_KW)
    assert "such as Europe/Helsinki or UTC" in page.errors["timezone"]
    page = owner.submit(page, "Preview", {"timezone": "timezone=Europe/Helsinki"}, LOCAL_KW)
    assert "leaves 22 hours of the delivery day without a forecast: 3 Nov 01:00 to 3 Nov 12:00" in page.text
    assert owner.open(address).form("Preview").fields["timezone"] == ""
    owner.submit(page, "Store 2 hours", {"store": "True"}, LOCAL_KW)
    assert owner.submit(owner.open(address), "Preview", file=LOCAL_KW).errors == {}
    assert staff.open(address.replace("forecasts", "actuals")).form("Preview").fields["timezone"] == ""


def test_many_ders_are_previewed_stored_and_withdrawn_together(world, staff):
    file = f"time,Rival battery,{SCRIPT},Elsewhere\n2025-11-03T10:00Z,3,0.01,1".encode()
    page = staff.submit(staff.open(f"{world.home}/upload/actuals"), "Preview", file=file)
    assert "Not known, and skipped: Elsewhere" in page.text
    assert "only 0.05% of the rating" in page.rows("Each DER")[0][0]
    assert SCRIPT not in page.reply.text
    assert (page.charts[0][0]["y"], stored(world, world.der_id, "actuals")) == ([3.01], [])
    page = staff.submit(page, "Store 2 hours of 2 DERs", {"store": "True"}, file)
    assert stored(world, world.rival_der_id, "actuals") == [3]
    assert staff.submit(page, "Withdraw").rows("Latest uploads")[0][-1] == "Withdrawn"
    assert stored(world, world.der_id, "actuals") == stored(world, world.rival_der_id, "actuals") == []


def test_the_example_for_many_ders_can_be_read(world, staff):
    page = staff.open(f"{world.home}/upload/forecasts")
    example = page.tree.xpath("//pre")[0].text_content().encode()
    assert "Store 4 hours of 2 DERs" in staff.submit(page, "Preview", file=example).text
