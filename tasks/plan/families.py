"""Calendars on which a supplier's items can share an order, whatever their lead times.

A lead time is the least wait. A family's *routine* deliveries are those that its slowest item can
make, and the others are asked for on the same days. Before the first of them, quicker items can
still come on their own days, by an *extra* order.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from lotwise.models.common.arrays import TOLERANCE, Flags, Ints, take
from lotwise.models.joint.families import Flows, SupplierTerms, families
from lotwise.models.policy import constants
from lotwise.tasks.plan.calendars import calendar
from lotwise.tasks.plan.situation import Situation
from lotwise.tasks.plan.supplier_calendar import Ordering, orderings
from lotwise.tasks.plan.timeline import Timeline
from lotwise.tasks.workspace.catalogue.terms import daily_holding_cost, has_order_terms

# Safety stock is taken as this many sds of the error over this many days, and scaled from there.
_SAFETY_SDS, _ERROR_DAYS = 1.5, 28
# The share of an item's demand that a supplier other than its usual one is taken to bring.
_OTHER_SUPPLIERS_SHARE = 0.25


class _Member(NamedTuple):
    """The offers of a family that have the same calendar."""

    offers: Ints
    ordering: Ordering
    # The same without its item's own closures.
    unhindered: Ordering
    # The most that they can add to an order with goods that will sell, as a share of its minimum.
    share_of_minimum: float


def with_families(situation: Situation) -> Situation:
    """The situation with joint calendars, wherever offers that share an order's terms differ."""
    own, offers, timeline = situation.calendars, situation.catalogue.offers, situation.timeline
    grouped = situation.catalogue.items["group"].to_numpy()[offers["item"]] >= 0
    rows = np.flatnonzero(grouped & has_order_terms(offers))
    distinct = pd.Series(own.of_offer[rows]).groupby(own.family[rows]).transform("nunique")
    if not len(rows := rows[distinct > 1]):
        return situation
    of_offer, family = own.of_offer.copy(), own.family.copy()
    tables: list[tuple[Flags, Ints, Ints, int]] = []
    for number, members in enumerate(_families(situation, rows), family.max() + 1):
        for member, table in zip(members, _joint_calendars(members, timeline), strict=True):
            of_offer[member.offers], family[member.offers] = len(own.days) + len(tables), number
            tables.append(table)
    names = ("days", "last_chance", "order_days", "routine_from")
    joined = {
        name: np.concatenate((getattr(own, name), added), dtype=getattr(own, name).dtype)
        for name, added in zip(names, zip(*tables, strict=True), strict=True)
    }
    return replace(situation, calendars=replace(own, **joined, of_offer=of_offer, family=family))


def _families(situation: Situation, rows: Ints) -> Iterator[list[_Member]]:
    """The families of these rows of the catalogue's offers."""
    offers, closures = situation.catalogue.offers.iloc[rows], situation.inputs.closures
    distinct, of_offer = orderings(offers, closures, situation.timeline)
    plain, plain_of = distinct, of_offer
    if closures["sku"].notna().any():
        plain, plain_of = orderings(offers, closures[closures["sku"].isna()], situation.timeline)
    flows = _flows(situation, offers)
    sellable = flows.value * np.minimum(flows.longest_days, constants.LONGEST_JOINT_DAYS)
    names = ["order_cost", "truck_cost", "min_order_value", "free_freight_value"]
    stated = offers[names].to_numpy()
    for route in offers.groupby(["supplier", "location"]).indices.values():
        days = calendar(situation.timeline, *plain[plain_of[route[0]]])[0]
        period = (len(days) - days.argmax()) / max(days.sum(), 1)
        terms = SupplierTerms(period, *stated[route[0]])
        family = families(take(flows, route), terms)
        share = sellable / max(terms.min_value, TOLERANCE) + (terms.min_value == 0)
        for some in (route[family == number] for number in range(family.max() + 1)):
            members = (some[of_offer[some] == kind] for kind in np.unique(of_offer[some]))
            yield [
                _Member(rows[x], distinct[of_offer[x[0]]], plain[plain_of[x[0]]], share[x].sum())
                for x in members
            ]


def _flows(situation: Situation, offers: pd.DataFrame) -> Flows:
    """What each offer would bring over the next half year, with no regard to today's stock."""
    items, position = situation.catalogue.items, offers["item"].to_numpy()
    demand, days = situation.demand.only(position), constants.LONGEST_JOINT_DAYS
    start = np.zeros((len(offers), 1), int)
    owed = np.bincount(situation.owed["item"], situation.owed["quantity"], len(items))
    wanted = (owed + items["min_stock"].to_numpy())[position]
    rate = (demand.mean(np.hstack((start, start + days)))[:, 0] + wanted) / days
    sd = np.sqrt(demand.variance(start, start + _ERROR_DAYS)[:, 0] / _ERROR_DAYS)
    share = np.where(offers["slot"] == 0, 1, _OTHER_SUPPLIERS_SHARE)
    holding, terms = daily_holding_cost(items)[position] * share, items.iloc[position]
    largest = np.minimum(terms["max_stock"].to_numpy(), offers["max_lot"].to_numpy())
    return Flows(
        lead_days=offers["lead_time_days"].to_numpy(),
        value=rate * share * offers["unit_price"].fillna(0.0).to_numpy(),
        load=rate * share / offers["truck_capacity"].to_numpy(),
        holding=rate * holding,
        safety=_SAFETY_SDS * sd * holding,
        longest_days=np.fmin(
            terms["shelf_life_days"].to_numpy(), largest / np.maximum(rate, TOLERANCE)
        ),
    )


def _joint_calendars(
    members: list[_Member], timeline: Timeline
) -> Iterator[tuple[Flags, Ints, Ints, int]]:
    """Each member's days, last chances, order days, and first day of routine deliveries."""
    slowest = np.max([member.unhindered.ready for member in members], axis=0)
    routine, order_days = calendar(timeline, *members[0].unhindered._replace(ready=slowest))
    first = int(routine.argmax())
    early = np.arange(timeline.horizon) < first
    calendars = [calendar(timeline, *member.ordering) for member in members]
    # An extra delivery is ordered with the slowest item that has it as a day of its own.
    extra_order_days = np.full(timeline.horizon, timeline.horizon)
    for member, (days, last_chance) in zip(members, calendars, strict=True):
        extra = days & early
        if member.ordering is not member.unhindered:  # The first day after its item's closure.
            extra |= days & ~calendar(timeline, *member.unhindered)[0] & ~routine
        extra_order_days[extra] = np.minimum(extra_order_days, last_chance)[extra]
    extra = extra_order_days < timeline.horizon
    order_days = np.where(extra, extra_order_days, order_days)
    can_join = [
        (last_chance >= order_days) & ~member.ordering.closed
        for member, (_, last_chance) in zip(members, calendars, strict=True)
    ]
    shares = np.array([member.share_of_minimum for member in members])
    if shares.sum() >= 1:
        # The few items that can make an extra order must not be hoarded to reach its minimum.
        extra &= shares @ can_join >= 1
    for joins, (_, last_chance) in zip(can_join, calendars, strict=True):
        days = (routine | extra) & joins
        yield days, last_chance, np.where(days, order_days, last_chance), first
