"""The whole of lotwise.toml."""

import re
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from lotwise.tasks.workspace.public_holidays import region_code
from lotwise.tasks.workspace.settings.defaults import WEEKDAYS as WEEKDAYS
from lotwise.tasks.workspace.settings.defaults import Weekday, checked_defaults, read_weekdays
from lotwise.tasks.workspace.settings.guards import GuardSettings
from lotwise.tasks.workspace.settings.inputs import InputSettings
from lotwise.tasks.workspace.settings.orders import OrderSettings
from lotwise.tasks.workspace.settings.parties import Buyer, Notify, Smtp, SupplierSettings
from lotwise.tasks.workspace.settings.planning import ForecastSettings, Methods, PlanSettings
from lotwise.tasks.workspace.settings.running import RunSettings
from lotwise.tasks.workspace.settings.section import Section


class Settings(Section):
    timezone: str = Field("UTC", description="The business's time zone, such as `Europe/Berlin`.")
    week_start: Weekday = Field("Mon", description="The first day of a week.")
    currency: str | None = Field(None, description="ISO 4217 code of all prices, such as `EUR`.")
    country: str | None = Field(
        None,
        description="ISO 3166 code, as in `DE` or `GB-ENG`, for public holidays and moving feasts.",
    )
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
    guards: GuardSettings = GuardSettings()
    run: RunSettings = RunSettings()

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{name!r} is not a time zone, such as Europe/Berlin") from None
        return name

    @field_validator("week_start", mode="before")
    @classmethod
    def _any_spelling(cls, day: object) -> object:
        return read_weekdays(str(day)) or day

    @field_validator("currency")
    @classmethod
    def _currency_code(cls, code: str | None) -> str | None:
        if code is not None and not re.fullmatch("[A-Za-z]{3}", code):
            raise ValueError(f"{code!r} is not a three-letter code, such as EUR")
        return code and code.upper()

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str | None) -> str | None:
        if code is not None and not region_code(code):
            raise ValueError(f"{code!r} is not a known country code, such as DE or GB-ENG")
        return code and region_code(code)

    @field_validator("defaults", mode="before")
    @classmethod
    def _column_values(cls, stated: object) -> object:
        return checked_defaults(stated) if isinstance(stated, dict) else stated
