"""The two ways a delivery goes wrong. Only the first may be tried again without asking."""

NO_SFTP = "SFTP is an extra: install lotwise[sftp]."


class NotSent(Exception):
    """The supplier certainly does not have the order."""


class MaybeSent(Exception):
    """The line went dead after the point of no return. Only the supplier knows if it arrived."""
