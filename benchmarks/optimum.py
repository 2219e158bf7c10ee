"""What the backtest's orders cost on generated sales, over the optimal policy's on the same sales.

Lotwise learns from 156 weeks. The optimal policy is given the true distribution.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.generated_sales import replay_of
from benchmarks.measure import print_table
from benchmarks.value_iteration import DEMANDS, PUBLISHED, Case, solve
from lotwise.models.common.arrays import Ints
from lotwise.tasks.backtest import costs
from lotwise.tasks.backtest.past import Past
from lotwise.tasks.backtest.planning import replanned
from lotwise.tasks.backtest.trial import Trial

CASES = (
    *(Case("poisson", lead, cost) for lead, cost in ((1, 4), (2, 9), (3, 19), (4, 39), (4, 4))),
    Case("poisson", 2, 9, order_cost=20),
    Case("poisson", 1, 19, order_cost=64),
    Case("poisson", 2, 9, pack_size=12),
    Case("poisson", 1, 9, life_weeks=2, waste_cost=5),
    Case("poisson", 2, 19, life_weeks=3, waste_cost=5),
    Case("poisson", 1, 9, joint_cost=20),
    Case("poisson", 1, 19, order_cost=5, joint_cost=40),
    *(Case("geometric", lead, cost) for lead, cost in ((1, 39), (2, 9), (3, 4))),
    Case("geometric", 2, 19, order_cost=20),
    Case("geometric", 1, 9, life_weeks=2, waste_cost=5),
    Case("geometric", 1, 9, joint_cost=20),
    *(Case("slow", lead, cost) for lead, cost in ((1, 9), (2, 39), (4, 19))),
    Case("slow", 2, 19, order_cost=10),
)
LEARNT_WEEKS, REPLAYED_WEEKS = 156, 56


def main(shared: Path, items: int = 100) -> None:
    print_table(
        ["Demand", "Shortage cost", "Value iteration, by lead time", "Zipkin's"],
        (
            [demand, cost, _optima(demand, cost, len(known)), ", ".join(f"{c:.2f}" for c in known)]
            for (demand, cost), known in PUBLISHED.items()
        ),
    )
    excess = {case: over for demand in DEMANDS for case, over in excesses(demand, items).items()}
    print_table(
        ["Demand", "Lead weeks", "Shortage cost", "Other terms", "Over the optimum"],
        (
            [case.demand, case.lead_weeks, case.shortage_cost, _terms(case), f"{over:.1%}"]
            for case, over in excess.items()
        ),
    )
    print(f"Mean {np.mean(list(excess.values())):.1%}, worst {max(excess.values()):.1%}")


def excesses(demand: str, items: int) -> dict[Case, float]:
    """One backtest, with this many items for each case of this demand."""
    cases = [case for case in CASES if case.demand == demand]
    past = past_of(cases, items)
    [ours] = replanned(past, [past.catalogue])
    paid, least = (
        costs.by_item(trial)["cost"].to_numpy().reshape(len(cases), items).sum(axis=1)
        for trial in (ours, _optimal(past, cases, items))
    )
    return dict(zip(cases, paid / least - 1, strict=True))


def past_of(cases: list[Case], items: int) -> Past:
    terms = pd.DataFrame(cases).loc[np.repeat(np.arange(len(cases)), items)].reset_index(drop=True)
    sizes = len(terms), LEARNT_WEEKS + REPLAYED_WEEKS
    sold = DEMANDS[cases[0].demand].rvs(sizes, random_state=np.random.default_rng(0))
    pair = np.where(terms["joint_cost"] > 0, terms.index // 2, -terms["lead_weeks"])
    terms = terms.assign(
        supplier=[f"S{number}" for number in pair],
        lead_time_days=7 * terms["lead_weeks"],
        shelf_life_days=7 * terms["life_weeks"].where(terms["life_weeks"] > 0),
        # The backtest charges a unit that expires its price as well.
        waste_cost=(terms["waste_cost"] - 1).clip(lower=0),
        holding_cost_per_year=52,
    )
    of_item = [
        "shortage_cost",
        "order_cost",
        "shelf_life_days",
        "waste_cost",
        "holding_cost_per_year",
    ]
    suppliers = terms[["supplier", "lead_time_days"]].assign(order_cost=terms["joint_cost"])
    return replay_of(
        sold,
        REPLAYED_WEEKS,
        items=terms[of_item],
        offers=terms[["supplier", "pack_size"]],
        suppliers=suppliers.drop_duplicates(),
    )


def _optimal(past: Past, cases: list[Case], items: int) -> Trial:
    trial, rows = Trial(past), np.arange(len(cases) * items)
    policies = [solve(case).orders for case in cases]
    lead_days = np.repeat([7 * case.lead_weeks for case in cases], items)
    for week in range(past.weeks):
        lots = [
            _optimal_lots(trial, case, policy, own)
            for case, policy, own in zip(cases, policies, rows.reshape(-1, items), strict=True)
        ]
        trial.play_week(rows, rows, 7 * week + lead_days, np.concatenate(lots))
    return trial


def _optimal_lots(trial: Trial, case: Case, policy: Ints, rows: Ints) -> Ints:
    shelves, today = trial.shelves, trial.shelves.day
    coming = np.zeros((case.lead_weeks, len(rows)))
    due = shelves.received[today:-1:7, rows][: case.lead_weeks]
    coming[: len(due)] = due
    if case.life_weeks:
        item, last_day, quantity = shelves.lots()
        by_age = np.zeros((case.life_weeks, len(shelves.on_hand)))
        np.add.at(by_age, (((last_day - today) // 7).clip(0, case.life_weeks - 1), item), quantity)
        by_age[-1, rows] += coming[0]
        ages = (len(case.lots),) * case.life_weeks
        shelf = np.ravel_multi_index(tuple(by_age[:, rows].round().astype(int)), ages, mode="clip")
    else:
        shelf = (shelves.on_hand[rows] + coming[0]).round().astype(int).clip(max=len(policy) - 1)
    if case.joint_cost:
        return case.lots[policy[shelf[::2], shelf[1::2]].ravel()]
    return case.lots[policy[shelf, *(coming[1:] // case.pack_size).astype(int)]]


def _optima(demand: str, shortage_cost: float, lead_times: int) -> str:
    cases = (Case(demand, lead + 1, shortage_cost) for lead in range(lead_times))
    return ", ".join(f"{solve(case).cost:.2f}" for case in cases)


def _terms(case: Case) -> str:
    plain = replace(Case("", 0, 0), **{name: vars(case)[name] for name in list(vars(case))[:3]})
    return ", ".join(f"{n} {value:g}" for n, value in vars(case).items() if value != vars(plain)[n])
