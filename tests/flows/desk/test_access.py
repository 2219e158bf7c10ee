"""What the desk refuses, and where its secret does not go."""

import json
import os
import signal
import subprocess

import httpx
import pytest

from lotwise.flows.desk.app import PAGES
from lotwise.flows.desk.background import LOTWISE
from lotwise.flows.desk.server import SECRET_VARIABLE, Server
from lotwise.tasks.workspace.faults import Refused


@pytest.fixture
def stranger():
    with httpx.Client(trust_env=False) as client:
        yield client


def test_nothing_is_shown_without_the_secret(server, buyer, stranger):
    root, (cookie,) = buyer.home.join("/"), buyer.client.cookies.jar
    answers = [stranger.get(buyer.home.join(page)) for page in [*PAGES, "desk.css", "/", "/x"]]
    answers += [stranger.get(root, params={"key": key}) for key in ("", "é", cookie.value)]
    answers.append(stranger.get(server.link[:-1]))
    answers.append(stranger.get(root, headers={"Cookie": f"{cookie.name}={cookie.value}"}))
    assert {answer.status_code for answer in answers} == {403}
    assert {answer.text for answer in answers} == {answers[0].text}
    assert buyer.home.path not in answers[0].text


def test_a_request_from_elsewhere_is_refused_and_changes_nothing(shop, buyer):
    page, before = buyer.open("order", id=shop.order_id("Mine")), shop.contents()
    form, port = page.fields | {"action": "approve"}, buyer.home.port
    (cookie,) = buyer.client.cookies.jar
    for headers in [
        {"Host": f"shop.example:{port}"},
        {"Host": f"127.0.0.1:{port + 1}"},
        {"Origin": "https://shop.example"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"},
    ]:
        headers["Cookie"] = f"{cookie.name}={cookie.value}"
        assert buyer.client.get(page.url, headers=headers).status_code == 403
        assert buyer.client.post(page.url, data=form, headers=headers).status_code == 403
    assert page.submit("approve", token="").status == 403
    assert page.submit("approve", reason="x" * 2_100_000).status == 413
    assert shop.contents() == before
    assert "Approved" in page.submit("approve").text


def test_a_get_changes_nothing_and_users_text_stays_text_on_every_page(shop, buyer):
    before, order = shop.contents(), buyer.open("order", id=shop.order_id("Mine"))
    pages = buyer.crawl(order.url.copy_merge_params(order.fields | {"action": "approve"}))
    assert {url.path.removeprefix(buyer.home.path) for url in pages} == set(PAGES)
    assert {page.status for page in pages.values()} == {200}
    shown = [page for url, page in pages.items() if not url.path.endswith("order-file")]
    assert not {"img", "i"} & set().union(*(page.tags for page in shown))
    assert sum("<img src=x" in page.text for page in shown) > 10
    assert shop.contents() == before


def test_behind_a_proxy_the_secret_can_be_kept_out_of_the_output(
    shop, serve, stranger, monkeypatch
):
    monkeypatch.setenv(SECRET_VARIABLE, "s" * 32)
    server = serve(shop.path, proxy_origin="https://desk.example")
    assert server.link == f"https://desk.example/?key=${SECRET_VARIABLE}"
    assert SECRET_VARIABLE not in os.environ
    direct, proxied = f"http://127.0.0.1:{server.desk.access.port}", {"Host": "desk.example"}
    answer = stranger.get(direct, params={"key": "s" * 32}, headers=proxied)
    cookie = answer.headers["Set-Cookie"]
    assert "Secure" in cookie
    proxied |= {"Cookie": cookie.partition(";")[0], "Origin": "https://desk.example"}
    assert "This week" in stranger.get(direct + answer.headers["Location"], headers=proxied).text


def test_a_weak_secret_and_a_port_in_use_are_refused(shop, server, monkeypatch):
    with pytest.raises(Refused, match="cannot listen"):
        Server(shop.path, server.desk.access.port)
    monkeypatch.setenv(SECRET_VARIABLE, "password")
    with pytest.raises(Refused, match="at least 32"):
        Server(shop.path)


def test_the_command_prints_its_link_once_and_stores_it_nowhere(shop, sign_in):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*LOTWISE, "desk", shop.path, "--json"], **pipes) as process:
        try:
            process.link = json.loads(process.stdout.readline())["url"]
            buyer = sign_in(process)
            done = buyer.open("order", id=shop.order_id("Mine")).submit("approve")
        finally:
            process.send_signal(signal.SIGTERM)
        printed, logged = process.communicate()
    secret = process.link.partition("key=")[2]
    assert (process.returncode, printed, buyer.home.host) == (0, "", "127.0.0.1")
    assert "Approved" in done.text
    assert secret not in f"{logged} {done.url} {buyer.client.cookies} {done.fields}"
    assert not any(secret.encode() in content for content in shop.contents().values())
