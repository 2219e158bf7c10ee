"""What every connection needs: a time limit, and secrets from the environment."""

import os

from lotwise.tasks.release.transmit.errors import NotSent

# For each wait on the network, so that one silent server cannot hold up the other suppliers.
TIMEOUT_SECONDS = 30


def secret(variable: str) -> str:
    if not os.environ.get(variable):
        raise NotSent(f"The environment variable {variable} is not set.")
    return os.environ[variable]
