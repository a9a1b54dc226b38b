"""A live pool through a day of random turns, against a market that sees only documents and actuals.

For a long run: `LIVE_DAY_EXAMPLES=300 make test ARGS="-k live_day --timeout 0"`.
"""

import os
import sys
from contextlib import ExitStack
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.internal.conjecture.providers import HypothesisProvider
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from app.fingrid import calendar
from app.platform import clock
from app.platform.database import connected
from app.settlement.schemas.proof import DayFile
from app.settlement.verification import verify_day
from tests.support.client import Api
from tests.support.fingrid import EIC, acknowledgement_of
from tests.support.market import DAY, DAY_AFTER, EVENING, GATE, MORNING, Desk
from tests.support.model_market import SIDE_OF, ModelMarket, assert_valid, bids_of
from tests.support.processes import create_aggregator_key

MINUTE = timedelta(minutes=1)
HOURS = calendar.day_hours(DAY)[:2]  # the others are forecast as 0
NEXT_MONTH = calendar.day_start(DAY.replace(month=7, day=1)) + calendar.HOUR
FAST = {"time_constant_s": 0.01}  # so that a DER can deliver all that it holds
FLEETS = {
    "paper": {"sure": {"kind": "load"}, "unsure": {"kind": "hydro"}},
    "fingrid": {
        "store": {"kind": "battery", "energy_mwh": 400},
        "dear": {"kind": "hydro", "holding_cost": 20, "sides": ["up"]},
        "unsure": {"kind": "hydro", "holding_cost": "spot"},
    },
}
SETTINGS = [
    {"market": {"mix": {"ffr": 1}}},
    {"market": {"mix": {"fcr_d_up": 1}}},
    {"market": {"mix": {"ffr": 1, "fcr_d_up": 1}}},
    {"market": {"combination": True}},
    {"market": {"combination": False}},
    {"market": {"offer_price_eur_per_mw": {"ffr": 5, "fcr_d_up": 9}}},
    {"portfolio_limit_mw": {"ffr": 9, "fcr_d_up": 12, "fcr_d_down": 7}},
    {"fee_percent": 10},
    {"loss_sharing": "by_cause"},
]
FATES = ["accepted", "accepted", "accepted late", "rejected", "lost"]

any_der = st.integers(0, 5)
powers_mw = st.tuples(*[st.sampled_from([12, 30, 6, 0])] * len(HOURS))
actuals_mw = st.lists(
    st.tuples(*[st.sampled_from([30, 12, 11.9, 5, 0])] * len(HOURS)), min_size=3, max_size=3
)
fates = st.lists(st.sampled_from(FATES), min_size=3, max_size=3)
endings = st.fixed_dictionaries(
    {
        "prices": st.fixed_dictionaries({product: st.sampled_from([25, 8, 0, 50]) for product in SIDE_OF}),
        "results": st.sampled_from(["whole", "with a gap", "none"]),
        "actuals_mw": actuals_mw,
    }
    | dict.fromkeys(["by_bid", "in_part", "refuse", "results_first"], st.booleans())
)


class LiveDay(RuleBasedStateMachine):
    """Every run of it ends with the day settled and checked, wherever its steps left off."""

    def __init__(self, create_database, http):
        super().__init__()
        self.stack = ExitStack()
        self.stack.enter_context(connected(create_database()))
        self.desk = Desk(Api(http, create_aggregator_key()), self.stack.enter_context(ExitStack())).at(
            MORNING
        )
        self.api, self.market, self.intended = self.desk.api, ModelMarket(), ModelMarket()
        self.seen, self.late_answers, self.forecasts_mw, self.paused = set(), [], {}, set()
        self.stage, self.troubled, self.closed = "new", False, None

    @initialize(rules=st.sampled_from(list(FLEETS)), first=powers_mw, rehearse=st.booleans(), ends=endings)
    def open_pool(self, rules, first, rehearse, ends):
        self.basis, self.ends = "whole_bid" if rules == "paper" else "shortfall", ends
        self.desk.pool_id = pool_id = self.api.create_pool(mode="live", rules=rules, scenarios=5)
        self.owners = {name: self.api.invite_owner(pool_id, name) for name in FLEETS[rules]}
        self.ders = {
            name: self.owners[name].register_der(pool_id, rated_power_mw=50, name=name, **FAST | fields)
            for name, fields in FLEETS[rules].items()
        }
        self.desk.post_prices(spot=5)
        for product, expected in {"ffr": [30, 0], "fcr_d_up": [10, 10], "fcr_d_down": [4, 12]}.items():
            self._post(
                f"/pools/{pool_id}/prices", product=product, kind="expected", prices_eur_per_mw=expected
            )
        for index in range(len(self.ders)):
            self._forecast(index, first)
        if rehearse:
            self.desk.run("bid")
        self.api.patch(f"/pools/{pool_id}", {"gateway": "manual", "sender_eic": EIC})
        self.desk.tick(GATE - 60 * MINUTE)
        self.stage = "bidding"
        self._answer(["accepted"])

    @precondition(lambda self: self.stage == "bidding")
    @rule(der=any_der, power_mw=powers_mw, fates=fates)
    def post_a_forecast(self, der, power_mw, fates):
        self._forecast(der, power_mw)
        self._let_the_scheduler_react(fates)

    @precondition(lambda self: self.stage == "bidding")
    @rule(der=any_der, fates=fates)
    def pause_or_resume(self, der, fates):
        name = self._name(der)
        self.owners[name].post(f"/ders/{self.ders[name]}/{'resume' if name in self.paused else 'pause'}")
        self.paused ^= {name}
        self._let_the_scheduler_react(fates)

    @precondition(lambda self: self.stage == "bidding")
    @rule(change=st.sampled_from(SETTINGS), der=any_der, power_mw=powers_mw, fates=fates)
    def bid_by_hand(self, change, der, power_mw, fates):
        self.api.patch(f"/pools/{self.desk.pool_id}", change)
        self._forecast(der, power_mw)
        self.desk.at(clock.now() + MINUTE).run("bid")
        self._answer(fates)

    @precondition(lambda self: self.stage == "bidding" and clock.now() > GATE - 54 * MINUTE)
    @rule(fates=fates)
    def withdraw(self, fates):
        self.api.post(self.desk.path("/withdraw"))
        self.troubled = True
        self._answer(fates)

    @precondition(lambda self: self.stage == "bidding" and clock.now() > GATE - 54 * MINUTE)
    @rule()
    def go_on_to_the_settlement(self):
        self._settle()

    @precondition(lambda self: self.stage == "settled")
    @rule(power_mw=actuals_mw)
    def correct_the_actuals(self, power_mw):
        self._deliver(power_mw)

    @precondition(lambda self: self.stage == "settled" and self.closed is None)
    @rule()
    def close_the_month(self):
        self.desk.at(NEXT_MONTH).api.post(f"/pools/{self.desk.pool_id}/months/2026-06/close")
        self.closed = self._statements("2026-06")
        self._check_the_books()

    def teardown(self):
        with self.stack:
            if self.stage == "bidding" and sys.exception() is None:
                self._settle()

    def _let_the_scheduler_react(self, fates):
        self.desk.tick(clock.now() + 2 * MINUTE)
        self._answer(fates)
        for hour, start in enumerate(HOURS if not self.troubled else ()):
            available_mw = sum(mw[hour] for name, mw in self.forecasts_mw.items() if name not in self.paused)
            assert all(self.intended.most_mw(start, side) <= available_mw for side in ("up", "down"))

    def _answer(self, fates):
        """In turn. An answer may make the service send more."""
        while new := [one for one in self.desk.documents(kind="bid") if one["id"] not in self.seen]:
            document = new[0]
            self.seen.add(document["id"])
            if document["gateway"] == "simulated":
                continue
            fate, fates = fates[0], [*fates[1:], "accepted"]
            bids = bids_of(content := self.desk.content(document))
            assert_valid(bids)
            self.intended.take_in(bids)
            if fate.startswith("accepted"):
                self.market.take_in(bids)
            if fate == "accepted late":
                self.late_answers.append(acknowledgement_of(content))
            elif fate != "lost":
                self.desk.upload(acknowledgement_of(content, "No." if fate == "rejected" else None))
            self.troubled |= fate == "rejected"
        self._check_duties(self.market.most_mw)

    def _settle(self):
        ends, self.stage = self.ends, "settling"
        self.desk.tick(GATE)
        self.desk.at(EVENING)
        refused_group = "group-2" if ends["by_bid"] and ends["refuse"] else None
        halved_at = HOURS[0] if ends["results"] != "none" and ends["in_part"] else None
        self.market.clear(DAY, ends["prices"], halved_at=halved_at, refused_group=refused_group)
        left_out = HOURS[1] if ends["results"] == "with a gap" else None
        results = [
            self.market.result(DAY, name, by_bid=ends["by_bid"], left_out=left_out) for name in SIDE_OF
        ]
        told = list(filter(None, results)) if ends["results"] != "none" else []
        for content in [*told, *self.late_answers] if ends["results_first"] else [*self.late_answers, *told]:
            self.desk.upload(content)
        self.desk.post_prices(**ends["prices"])
        self._check_duties(lambda start, side: self._sold_mw(self.market.sold(start, side)))
        self.desk.at(DAY_AFTER)
        for name, der_id in self.ders.items():  # or the scheduler would go on to the days after
            self.owners[name].post(f"/ders/{der_id}/retire")
        self._deliver(ends["actuals_mw"])
        self.stage = "settled"

    def _deliver(self, power_mw):
        actual_mw = dict(zip(self.ders, power_mw, strict=False))
        for name, der_id in self.ders.items():
            self._post(f"/ders/{der_id}/actuals", power_mw=actual_mw[name], **self._energy(name, len(HOURS)))
        self.desk.tick(clock.now() + MINUTE)
        assert [alert for alert in self.desk.alerts("job_failed") if "no approved DER" not in alert] == []
        if self.desk.state() != "settled":
            assert not self.market.standing()
            return
        duties = self._duties()
        for hour, settled in enumerate(self.desk.settlement()["hours"][: len(HOURS)]):
            holders = {
                (name, side) for (name, at, side), duty in duties.items() if at == hour and duty["taken"]
            }
            pay_eur = [
                self.market.pay_eur(
                    bids, sum(self._held_mw(one, actual_mw[one][hour], holders) for one in names), self.basis
                )
                for side in ("up", "down")
                for bids, names in self._judged_together(hour, side, [n for n, s in holders if s == side])
            ]
            assert float(settled["total_eur"]) == pytest.approx(sum(pay_eur), abs=0.0051 * len(pay_eur))
        self._check_the_books()

    def _judged_together(self, hour, side, holders):
        """Under `whole_bid`, a pool of two that bids apart has one DER in each group."""
        sold = self.market.sold(HOURS[hour], side)
        if self.basis == "shortfall" or any(bid.group is None for bid in sold):
            return [(sold, holders)] if sold else []
        by_name = {name: [b for b in sold if b.group == f"group-{n}"] for n, name in enumerate(self.ders, 1)}
        return [(bids, [name]) for name, bids in by_name.items() if bids]

    @staticmethod
    def _held_mw(name, actual_mw, holders):
        if name == "store":
            return actual_mw / 1.2
        return actual_mw / 2 if {(name, "up"), (name, "down")} <= holders else actual_mw

    def _check_duties(self, owed_mw):
        duties = self._duties()
        for hour, start in enumerate(HOURS):
            for side in ("up", "down"):
                held_mw = sum(duty["power_mw"] for key, duty in duties.items() if key[1:] == (hour, side))
                assert held_mw >= owed_mw(start, side) - 1e-6

    def _check_the_books(self):
        ledger = self.api.get("/ledger", limit=1000)["items"]
        for name in ("payoff_eur", "net_eur", "holding_cost_eur"):
            stated = [one[name] for month in ("2026-06", "2026-07") for one in self._statements(month)]
            assert sum(map(Decimal, stated)) == sum(Decimal(entry[name]) for entry in ledger)
        assert self.closed in (None, self._statements("2026-06"))
        if self.desk.state() == "settled":
            settlement = self.desk.settlement()
            latest = [entry for entry in ledger if entry["version"] == settlement["version"]]
            assert sum(Decimal(entry["payoff_eur"]) for entry in ledger) == Decimal(settlement["total_eur"])
            assert sum(Decimal(entry["payoff_eur"]) for entry in latest) == Decimal(
                settlement["difference_eur"]
            )
            assert verify_day(DayFile.model_validate(self.api.get(self.desk.path("/export")))).faults == []

    def _duties(self):
        """By DER, hour and side."""
        query = {"day": str(DAY), "side": "both"}
        replies = {
            name: self.owners[name].send("GET", f"/ders/{id_}/duties", params=query)
            for name, id_ in self.ders.items()
        }
        assert {reply.status_code for reply in replies.values()} <= {200, 404}
        return {
            (name, duty["hour"], duty["side"]): duty
            for name, reply in replies.items()
            for duty in reply.json().get("items", ())
        }

    def _statements(self, month):
        path = f"/pools/{self.desk.pool_id}/months/{month}/statements"
        return [owner.get(f"{path}/{owner.owner_id}") for owner in self.owners.values()]

    def _forecast(self, der, power_mw):
        """An unsure DER has nothing in one scenario of five. Under `whole_bid`, it then bids apart."""
        name, day_mw = self._name(der), [*power_mw, *[0] * 22]
        members = {"members_mw": [[0] * 24] + [day_mw] * 4} if name == "unsure" else {"power_mw": day_mw}
        self._post(f"/ders/{self.ders[name]}/forecasts", **members, **self._energy(name, 24))
        self.forecasts_mw[name] = power_mw

    def _post(self, path, **body):
        self.api.post(path, {"start": HOURS[0].isoformat()} | body)

    def _name(self, der):
        return list(self.ders)[der % len(self.ders)]

    def _sold_mw(self, bids):
        return float(sum(self.market.taken_mw[bid.mrid] for bid in bids))

    @staticmethod
    def _energy(name, hours):
        return {"energy_mwh": [200] * hours} if name == "store" else {}


@pytest.mark.parametrize("number", range(3))
def test_a_live_day_settles_what_was_sold(postgres, http, number, monkeypatch):
    # Hypothesis also draws constants from whatever code is imported, which would undo the seed.
    monkeypatch.setattr(HypothesisProvider, "_maybe_draw_constant", lambda *_, **__: None)
    examples = int(os.environ.get("LIVE_DAY_EXAMPLES", 12)) // 3
    run_state_machine_as_test(
        seed(number)(lambda: LiveDay(postgres, http)),
        settings=settings(
            max_examples=examples,
            stateful_step_count=9,
            deadline=None,
            database=None,
            phases=[Phase.generate],  # a day takes seconds, which is too slow to shrink
            suppress_health_check=list(HealthCheck),
        ),
    )
