"""An OAuth 2.0 access token for the mail server (RFC 6749, sections 4.4 and 6)."""

import json
from urllib.parse import urlencode

from lotwise.tasks.release.transmit.connection import post, secret
from lotwise.tasks.release.transmit.errors import NotSent
from lotwise.tasks.workspace.settings.parties import OAuth


def access_token(oauth: OAuth) -> str:
    form = {
        "grant_type": "refresh_token" if oauth.refresh_token_env else "client_credentials",
        "client_id": oauth.client_id,
        "client_secret": secret(oauth.client_secret_env),
        "refresh_token": oauth.refresh_token_env and secret(oauth.refresh_token_env),
        "scope": oauth.scope,
    }
    body = urlencode({key: value for key, value in form.items() if value})
    try:
        answer = post(oauth.token_url, "token_url", body, "application/x-www-form-urlencoded")
        return str(json.loads(answer)["access_token"])
    except NotSent as error:
        raise NotSent(f"{oauth.token_url} gave no access token. {error}") from None
    except (ValueError, KeyError, TypeError):
        raise NotSent(f"{oauth.token_url} answered with something other than a token.") from None
