"""The desk's addresses, and the way that every request takes to its page."""

import hashlib
from collections.abc import Awaitable, Callable
from importlib.resources import files
from urllib.parse import parse_qsl, quote

from pyarrow import ArrowException
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route

from lotwise.flows.desk.access import Access, same
from lotwise.flows.desk.pages import by_hand, items, orders, runs, suppliers, work
from lotwise.flows.desk.state import Desk, Done
from lotwise.flows.desk.visit import NAME_COOKIE, Visit
from lotwise.tasks.workspace.faults import Refused

Page = Callable[[Visit], Response]
# A form gives None if it changed nothing. Its page is then shown again, with what was typed.
Form = Callable[[Visit], Done | None]

PAGES: dict[str, tuple[Page, Form | None]] = {
    "": (work.this_week, work.approve_several),
    "entry": (work.entry, work.put_off),
    "orders": (orders.listing, None),
    "order": (orders.order, orders.decide),
    "order-file": (orders.download, None),
    "by-hand": (by_hand.blank, by_hand.place),
    "items": (items.search, None),
    "item": (items.item, None),
    "suppliers": (suppliers.listing, None),
    "supplier": (suppliers.supplier, None),
    "runs": (runs.listing, runs.start),
    "run": (runs.run, None),
    "report": (runs.report, None),
}
_REPORT, _DESK = files("lotwise.tasks.report"), files("lotwise.flows.desk")
_ASSETS = {
    "desk.css": [
        *(_REPORT / "vendor/uPlot.min.css", _REPORT / "templates/page.css"),
        _DESK / "templates/desk.css",
    ],
    "desk.js": [_DESK / "templates/desk.js"],
    "item.js": [
        *(_REPORT / "vendor/uPlot.iife.min.js", _REPORT / "templates/charts.js"),
        *(_REPORT / "templates/item_charts.js", _DESK / "templates/item.js"),
    ],
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; "
    "connect-src 'self'; img-src data:; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    # Not no-referrer, under which a browser gives its own forms the origin "null".
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
_MOST_BYTES = 2_000_000
_NOT_FOUND = {"no_order", "no_run", "no_entry", "unknown_sku", "unknown_supplier"}


def application(desk: Desk) -> Starlette:
    path = desk.access.path
    routes = [
        Route(path + name, _endpoint(desk, page, form), methods=["GET", *(["POST"] * bool(form))])
        for name, (page, form) in PAGES.items()
    ]
    routes += [Route(path + name, _asset(name)) for name in _ASSETS]

    async def guarded(request: Request, proceed: RequestResponseEndpoint) -> Response:
        response = _at_the_door(desk.access, request) or await proceed(request)
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    return Starlette(routes=routes, middleware=[Middleware(BaseHTTPMiddleware, guarded)])


def _at_the_door(access: Access, request: Request) -> Response | None:
    if objection := access.objection(request):
        return PlainTextResponse(objection, 403)
    if request.method == "GET" and request.url.path == "/" and access.has_key(request):
        return access.sign_in()
    if not access.is_signed_in(request):
        return PlainTextResponse("Open the link that `lotwise desk` printed when it started.", 403)
    return None


def _asset(name: str) -> Callable[[Request], Response]:
    content = b"\n".join(file.read_bytes() for file in _ASSETS[name])
    kind = "text/css" if name.endswith(".css") else "text/javascript"
    return lambda _: Response(content, media_type=kind)


def _endpoint(
    desk: Desk, page: Page, form: Form | None
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        if request.method != "POST":
            visit = Visit(desk, request.query_params, request.cookies, {})
            return await run_in_threadpool(_show, visit, page)
        body = b""
        async for chunk in request.stream():
            if len(body := body + chunk) > _MOST_BYTES:
                return PlainTextResponse("The form is too large.", 413)
        typed = dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))
        if form is None or not same(typed.get("token", ""), desk.access.form_token):
            return PlainTextResponse("The form is not from this desk. Open its page again.", 403)
        visit = Visit(desk, request.query_params, request.cookies, typed)
        digest = hashlib.sha256(str(request.url).encode() + body).hexdigest()[:24]
        return await run_in_threadpool(_submit, visit, digest, page, form)

    return endpoint


def _show(visit: Visit, page: Page) -> Response:
    try:
        return page(visit)
    except Refused as refused:
        status = 404 if refused.faults[0].kind in _NOT_FOUND else 409
        return visit.bare_page("problem.html", status, problems=str(refused).splitlines())
    except (OSError, ArrowException) as error:
        return visit.bare_page("problem.html", 500, problems=[str(error)])


def _submit(visit: Visit, digest: str, page: Page, form: Form) -> Response:
    desk, done = visit.desk, None
    if visit.form.get("action") != orders.RECALCULATE:
        with desk.writing, visit.refusals_shown():
            if done := desk.done.get(digest) or form(visit):
                desk.remember(digest, done)
    if done is None:
        return _show(visit, page)
    response = RedirectResponse(visit.link(done.page, **done.about, done=digest), 303)
    desk.access.set_cookie(response, NAME_COOKIE, quote(visit.name()))
    return response
