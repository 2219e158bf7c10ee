"""The command line. Installed scripts call `lotwise.flows.cli:main`."""

from lotwise.flows.cli.entry import main

__all__ = ["main"]
