"""Settings of who the buyer is and how each supplier gets its orders."""

from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from lotwise.tasks.workspace.public_holidays import country_code
from lotwise.tasks.workspace.settings.section import Section

Column = Literal[
    "order_id",
    "supplier",
    "sku",
    "location",
    "order_date",
    "delivery_date",
    "quantity",
    "packs",
    "unit_price",
    "pack_size",
    "amount",
    "currency",
    "supplier_sku",
    "gtin",
    "description",
    "buyer",
    "buyer_gln",
    "supplier_name",
    "location_gln",
    "address",
    "line",
    "account",
    "ship_to",
    "order_unit",
    "order_quantity",
    "order_price",
    "order_currency",
]
Address = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._%+'=-]+@[A-Za-z0-9.-]+$")]
# Settings are copied into every stored run, so they name a secret's variable, never the secret.
Variable = Annotated[str, StringConstraints(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]
EdiId = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{1,4}:[A-Za-z0-9 ._-]{2,35}$")]
Code = Annotated[str, Field(coerce_numbers_to_str=True, pattern=r"^[!-~]([ -~]{0,33}[!-~])?$")]
UnitCode = Annotated[str, StringConstraints(pattern=r"^[A-Z0-9]{2,3}$")]
Host = Annotated[str, StringConstraints(pattern=r"^[A-Za-z0-9._:-]+$")]


class Buyer(Section):
    name: str | None = Field(None, description="The buying company, as it appears on orders.")
    gln: str | None = Field(
        None, coerce_numbers_to_str=True, description="Its Global Location Number, 13 digits."
    )
    address: str | None = Field(None, description="Its address, if not given in parts.")
    street: str | None = Field(None, description="Its street and number.")
    city: str | None = Field(None, description="Its town.")
    postcode: str | None = Field(None, coerce_numbers_to_str=True, description="Its postal code.")
    country: str | None = Field(None, description="Its ISO 3166 code, such as `DE`.")

    @field_validator("country")
    @classmethod
    def _known_country(cls, code: str) -> str | None:
        if code and not country_code(code):
            raise ValueError(f"{code!r} is not a known country code, such as DE")
        return code and country_code(code)


class Sftp(Section):
    host: Host = Field(description="The supplier's server.")
    port: int = Field(22, ge=1, le=65535, description="Its port.")
    host_key: str = Field(description="Its public key, or what `ssh-keyscan` prints for it.")
    user: str = Field(description="The account to log in to.")
    folder: str = Field(".", description="The folder there that takes orders.")
    rename: bool = Field(
        True, description="Upload under a temporary name. Turn it off for a drop box."
    )
    replies_folder: str | None = Field(None, description="The folder there that holds its replies.")
    password_env: Variable | None = Field(
        None, description="The variable that holds the password, or the key's passphrase."
    )
    key_env: Variable | None = Field(
        None, description="The variable that holds the private key, or the path of its file."
    )

    @model_validator(mode="after")
    def _can_log_in(self) -> Self:
        if not (self.password_env or self.key_env):
            raise ValueError("give password_env or key_env")
        return self


class SupplierSettings(Section):
    columns: tuple[Column, ...] | dict[str, Column] | None = Field(
        None, description="For CSV and Excel: a list of columns, or a table of heading = column."
    )
    delimiter: Literal[",", ";", "\t", "|"] = Field(",", description="Between the cells of a CSV.")
    decimal: Literal[".", ","] = Field(".", description="The decimal mark of a CSV.")
    sender_id: EdiId | None = Field(
        None,
        description="The buyer on the EDI envelope or in Peppol, as `qualifier:id`. "
        "By default its GLN.",
    )
    receiver_id: EdiId | None = Field(None, description="The supplier on the envelope, likewise.")
    ship_to: dict[str, Code] = Field(
        default_factory=dict, description="Its own code for each of our locations."
    )
    unit_codes: dict[str, UnitCode] = Field(
        default_factory=dict, description='The code that it wants for a unit, as `case = "CS"`.'
    )
    first_control_number: int | None = Field(
        None, ge=1, le=999_999_999, description="Where its EDI control numbers start."
    )
    test: bool = Field(False, description="Mark its orders as tests. They are not supply.")
    email: tuple[Address, ...] | Address = Field((), description="E-mail the orders here.")
    sftp: Sftp | None = Field(None, description="Upload the orders here.")

    @model_validator(mode="after")
    def _is_unambiguous(self) -> Self:
        if self.email and self.sftp:
            raise ValueError("give email or sftp, not both: the supplier would get orders twice")
        if self.columns is not None:
            shown = set(self.columns.values() if isinstance(self.columns, dict) else self.columns)
            how_much = shown & {"quantity", "packs", "order_quantity"}
            if not (shown & {"sku", "supplier_sku", "gtin"} and how_much):
                raise ValueError(
                    "columns must say what (sku, supplier_sku or gtin) and how much "
                    "(quantity, packs or order_quantity)"
                )
        return self


class OAuth(Section):
    token_url: str = Field(
        pattern=r"^https://[!-~]+$", description="Where your mail provider gives out access tokens."
    )
    client_id: str = Field(description="The id of the application that you registered there.")
    client_secret_env: Variable = Field(description="The variable that holds its secret.")
    scope: str | None = Field(None, description="The access to ask for.")
    refresh_token_env: Variable | None = Field(
        None, description="The variable with a refresh token, where a person gave consent."
    )


class Smtp(Section):
    host: Host = Field(description="Your mail server.")
    port: int = Field(587, ge=1, le=65535, description="Its port.")
    tls: Literal["starttls", "implicit"] = Field(
        "starttls", description="`implicit` is TLS from the first byte, usually on port 465."
    )
    sender: Address = Field(description="The address that mail comes from.")
    user: str | None = Field(None, description="The account to log in to, if any.")
    password_env: Variable | None = Field(None, description="The variable with its password.")
    oauth: OAuth | None = Field(None, description="Log in with OAuth 2.0 instead of a password.")

    @model_validator(mode="after")
    def _can_log_in(self) -> Self:
        if bool(self.user) != bool(self.password_env) + bool(self.oauth):
            raise ValueError("give user with either password_env or oauth, or none of them")
        return self


class Notify(Section):
    webhook_env: Variable | None = Field(
        None, description="The variable that holds a URL to post JSON to."
    )
    email: tuple[Address, ...] | Address = Field((), description="E-mail notices here.")
