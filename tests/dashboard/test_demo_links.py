"""The real command, and the two links that it prints."""

import os
import re
import subprocess
from itertools import takewhile

from tests.support.dashboard import Visitor
from tests.support.processes import DVPP


def test_the_demos_links_land_signed_in_on_a_filled_dashboard():
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    with subprocess.Popen(
        [*DVPP, "demo", "--port", "0"], stdout=subprocess.PIPE, text=True, env=environment
    ) as demo:
        try:
            printed = "".join(takewhile(lambda line: not line.startswith("Open the dash"), demo.stdout))
            found = (re.search(r"(http://[^/]+)(/\S+)", line) for line in demo.stdout)
            links = filter(None, found)
            staff_link, owner_link = next(links), next(links)
            visitor = Visitor(staff_link[1])
            with visitor.http:
                staff, owner, staff_again = (
                    visitor.open(link[2]) for link in (staff_link, owner_link, staff_link)
                )
                days = visitor.open(f"{staff.path}/days")
                assert (
                    visitor.http.get(
                        "/v1/pools", headers={"Authorization": f"Bearer {staff_link[2].split('=')[1]}"}
                    ).status_code
                    == 401
                )
        finally:
            demo.terminate()
    assert all("Generated data." in page.text for page in (staff, owner))
    assert [trace["name"] for trace in staff.charts[0]] == ["PV", "Wind", "Battery", "Acting alone"]
    assert [trace["name"] for trace in owner.charts[0]] == ["Wind", "Acting alone"]
    assert len(owner.charts) == 3  # earnings, the fan and tomorrow's duty
    assert "rules: fingrid" in " ".join(printed.split())
    (row,) = (line for line in printed.splitlines() if "Pool" in line)
    payoff, fee, cost, surplus, _ = re.findall(r"[\d,]+\.\d\d", row)
    assert [staff.tiles["Payoff"], staff.tiles["Surplus"]] == [f"{payoff} €", f"{surplus} €"]
    assert "0.00" not in (fee, cost)
    assert "A bid was not delivered" in staff.text
    assert sorted(row[3] for row in days.rows("days")) == [*"1111112––"]
    assert "An owner disputes a day" in staff.text
    assert staff_again.tiles == staff.tiles != owner.tiles
