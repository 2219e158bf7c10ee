"""Who may see the desk: a browser that has opened the printed link, and only from its own pages.

A browser sends a cookie to every port of its host, so any other local server could collect it.
The desk's pages therefore live under a path that cannot be guessed, and the cookie is sent only to
that path. Neither is of use alone, and neither gives away the link's secret.
"""

import hmac
from dataclasses import dataclass, field

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

SESSION_COOKIE = "lotwise-desk"


@dataclass(frozen=True)
class Access:
    secret: str = field(repr=False)
    port: int
    # Where a team's proxy serves the desk, as in https://desk.example.com.
    proxy_origin: str | None = None

    @property
    def origin(self) -> str:
        return self.proxy_origin or f"http://127.0.0.1:{self.port}"

    @property
    def link(self) -> str:
        return f"{self.origin}/?key={self.secret}"

    @property
    def path(self) -> str:
        return f"/{self._derived('path')[:20]}/"

    @property
    def form_token(self) -> str:
        """In every form, for a client that does not say where its request comes from."""
        return self._derived("form")

    def objection(self, request: Request) -> str | None:
        """Why this request is not one that the desk's own pages or its link would make."""
        headers = request.headers
        origins = {self.origin, f"http://127.0.0.1:{self.port}", f"http://localhost:{self.port}"}
        # A page elsewhere can point its own name at 127.0.0.1, but it cannot change this header.
        if headers.get("host", "").lower() not in {one.partition("//")[2] for one in origins}:
            return "The desk does not answer to this host name."
        is_foreign = headers.get("sec-fetch-site") in ("same-site", "cross-site")
        # A link in an e-mail may open a page, which the sender cannot read.
        is_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
        if headers.get("origin", self.origin) not in origins or (is_foreign and not is_link):
            return "The desk takes requests only from its own pages."
        return None

    def has_key(self, request: Request) -> bool:
        return same(request.query_params.get("key", ""), self.secret)

    def is_signed_in(self, request: Request) -> bool:
        has_cookie = same(request.cookies.get(SESSION_COOKIE, ""), self._derived("session"))
        return has_cookie and request.url.path.startswith(self.path)

    def sign_in(self) -> Response:
        """The redirect takes the secret out of the address bar."""
        response = RedirectResponse(self.path, 303)
        self.set_cookie(response, SESSION_COOKIE, self._derived("session"))
        return response

    def set_cookie(self, response: Response, name: str, value: str) -> None:
        secure = self.origin.startswith("https:")
        response.set_cookie(name, value, path=self.path, secure=secure, httponly=True)

    def _derived(self, purpose: str) -> str:
        return hmac.new(self.secret.encode(), purpose.encode(), "sha256").hexdigest()


def same(given: str, expected: str) -> bool:
    return hmac.compare_digest(given.encode(errors="replace"), expected.encode())
