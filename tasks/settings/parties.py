"""Settings of who the buyer is and how each supplier gets its orders."""

from pydantic import Field

from lotwise.tasks.settings.section import Section


class Buyer(Section):
    name: str | None = Field(None, description="The buying company, as it appears on orders.")
    gln: str | None = Field(None, description="Its Global Location Number, 13 digits.")
    address: str | None = Field(None, description="Its address.")
