"""Settings of the forecast and the plan."""

from typing import Literal

from pydantic import Field

from lotwise.tasks.workspace.settings.section import Section


class ForecastSettings(Section):
    method: Literal["auto", "trend_seasonal", "quadratic"] = Field(
        "auto", description="`trend_seasonal` is the damped regression, `quadratic` the plain one."
    )


class Methods(Section):
    seasonal: Literal["dp", "mip"] = Field("dp", description="For plain items.")
    sourcing: Literal["dp", "mip", "ga"] = Field("dp", description="For items with several offers.")
    budget: Literal["auto", "mip", "heuristic"] = Field(
        "auto", description="For items that share a budget."
    )
    perishable: Literal["stochastic", "milp"] = Field(
        "stochastic", description="For items with a shelf life. `milp` is the paper's own policy."
    )
    echelon: Literal["search", "upper", "lower", "eoq"] = Field(
        "search", description="For shops. All but `search` are the paper's own rules."
    )


class PlanSettings(Section):
    horizon_weeks: int = Field(
        52,
        ge=52,
        le=156,
        description="Weeks to plan. At least a year, so that the end cannot shrink today's order.",
    )
    review_days: int | None = Field(
        None,
        ge=1,
        le=182,
        description="Days until the next run. By default 7 or, if you set `[run] schedule`, "
        "as that says.",
    )
    expected_weeks: int = Field(
        13,
        ge=0,
        le=156,
        description="How many weeks of later orders suppliers are told to expect.",
    )
    budget_week: Literal["order", "delivery"] = Field(
        "delivery", description="The week whose budget a purchase uses up."
    )
    unusual_factor: float = Field(
        10,
        gt=1,
        description="A line is held when it implies this many times the item's best week of sales.",
    )
    time_limit_seconds: float = Field(
        60, gt=0, description="For each MIP. One that reaches it returns its best plan and says so."
    )
