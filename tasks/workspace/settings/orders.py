"""Settings of which orders are held, and of how open orders count."""

from pydantic import Field

from lotwise.tasks.workspace.settings.section import Section


class OrderSettings(Section):
    hold_above: float | None = Field(
        None, ge=0, description="A purchase order worth more than this waits for approval."
    )
    overdue_days: int = Field(
        14,
        ge=0,
        le=366,
        description="An open order up to this many days late counts as arriving today. "
        "A later one does not count.",
    )
