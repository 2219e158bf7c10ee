"""What every connection needs: a time limit, and secrets from the environment."""

import os
import urllib.error
import urllib.request
from http.client import HTTPException
from typing import Any

from lotwise.tasks.release.transmit.errors import NotSent

# For each wait on the network, so that one silent server cannot hold up the other suppliers.
TIMEOUT_SECONDS = 30
_LONGEST_ANSWER = 100_000


def secret(variable: str) -> str:
    if not os.environ.get(variable):
        raise NotSent(f"The environment variable {variable} is not set.")
    return os.environ[variable]


class _NoRedirect(urllib.request.HTTPRedirectHandler):
    """urllib would follow with a GET, drop what was posted and report success."""

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def post(url: str, name: str, body: str, media_type: str) -> bytes:
    """A URL can be a password, so messages call it by `name`. Returns the answer."""
    if not url.startswith(("https://", "http://")):
        raise NotSent(f"{name} must hold a URL that starts with https:// or http://.")
    try:
        request = urllib.request.Request(url, body.encode(), {"Content-Type": media_type})
        opener = urllib.request.build_opener(_NoRedirect)
        with opener.open(request, timeout=TIMEOUT_SECONDS) as answer:
            return answer.read(_LONGEST_ANSWER)
    except urllib.error.HTTPError as error:
        error.close()
        raise NotSent(f"It answered {error.code}.") from None
    except OSError as error:
        raise NotSent(f"It could not be reached: {getattr(error, 'reason', error)}") from None
    except (ValueError, HTTPException):
        raise NotSent(f"{name} does not hold the URL of a web server.") from None
