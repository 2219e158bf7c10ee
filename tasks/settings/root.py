"""The whole of lotwise.toml."""

from typing import Literal

from pydantic import Field

from lotwise.tasks.settings.inputs import InputSettings
from lotwise.tasks.settings.orders import OrderSettings
from lotwise.tasks.settings.parties import Buyer, Notify, Smtp, SupplierSettings
from lotwise.tasks.settings.planning import ForecastSettings, Methods, PlanSettings
from lotwise.tasks.settings.running import RunSettings
from lotwise.tasks.settings.section import Section

Weekday = Literal["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]
WEEKDAYS: tuple[Weekday, ...] = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Settings(Section):
    timezone: str = Field("UTC", description="The business's time zone, such as `Europe/Berlin`.")
    week_start: Weekday = Field("Mon", description="The first day of a week.")
    currency: str | None = Field(None, description="ISO 4217 code of all prices, such as `EUR`.")
    defaults: dict[str, str | float] = Field(
        default_factory=dict, description="Values for empty cells and missing tables, by column."
    )
    buyer: Buyer = Buyer()
    suppliers: dict[str, SupplierSettings] = Field(
        default_factory=dict, description="Each supplier's file and its delivery, by supplier id."
    )
    smtp: Smtp | None = None
    notify: Notify = Notify()
    inputs: InputSettings = InputSettings()
    forecast: ForecastSettings = ForecastSettings()
    plan: PlanSettings = PlanSettings()
    methods: Methods = Methods()
    orders: OrderSettings = OrderSettings()
    run: RunSettings = RunSettings()
