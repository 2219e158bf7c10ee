import socket

import asyncssh
import pytest

from lotwise.tasks.release.transmit import connection
from lotwise.tasks.release.transmit.errors import MaybeSent, NotSent
from lotwise.tasks.release.transmit.send import transmit
from lotwise.tasks.workspace.settings.root import Settings
from tests.tasks.release.formats.samples import order
from tests.tasks.release.office import want
from tests.tasks.release.transmit.sftp_server import PASSWORD, sftp_server

CONTENT, NAME = b"sku,quantity\r\nA,40\r\n", "PO-20260105-7.csv"


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("ACME_PASSWORD", PASSWORD)
    (tmp_path / "in").mkdir()
    with sftp_server(tmp_path) as running:
        yield running


def upload(server, **changes):
    sftp = server.settings | {"folder": "in", "password_env": "ACME_PASSWORD"} | changes
    return transmit(order(), CONTENT, Settings(suppliers={"ACME": {"sftp": sftp}}))


def files(server):
    return {path.name: path.read_bytes() for path in (server.root / "in").iterdir()}


def test_the_file_is_written_under_another_name_and_renamed(server):
    assert upload(server) == f"uploaded to 127.0.0.1:in/{NAME}"
    assert files(server) == {NAME: CONTENT}
    assert [path.endswith(b".part") for path in server.written] == [True]


@pytest.mark.parametrize("as_file", [True, False])
def test_logging_in_with_a_key(server, monkeypatch, tmp_path, as_file):
    key = server.user_key.export_private_key("pkcs8-pem", PASSWORD).decode()
    (tmp_path / "key").write_text(key)
    monkeypatch.setenv("ACME_KEY", str(tmp_path / "key") if as_file else key)
    upload(server, key_env="ACME_KEY")
    assert (files(server), server.passwords) == ({NAME: CONTENT}, [])


def test_any_one_of_the_servers_keys_may_be_the_known_one(server):
    upload(server, host_key=server.second_host_key)
    assert files(server) == {NAME: CONTENT}


@pytest.mark.parametrize("kind", ["ssh-ed25519", "ecdsa-sha2-nistp256"])
def test_a_wrong_host_key_gets_neither_the_order_nor_the_password(server, kind):
    other = asyncssh.generate_private_key(kind).export_public_key().decode()
    with pytest.raises(NotSent, match="did not show the host_key"):
        upload(server, host_key=other)
    assert (files(server), server.passwords) == ({}, [])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"password_env": "WRONG"}, "Permission denied"),
        ({"password_env": "NEVER_SET"}, "NEVER_SET is not set"),
        ({"key_env": "WRONG"}, "neither a private key"),
        ({"host_key": "SHA256:abc"}, "not an SSH public key"),
        ({"folder": "missing"}, "No such file"),
    ],
)
def test_a_mistake_is_explained_without_the_secret(server, monkeypatch, changes, words):
    monkeypatch.setenv("WRONG", "hunter2")
    with pytest.raises(NotSent, match=words) as caught:
        upload(server, **changes)
    assert "hunter2" not in str(caught.value)


def test_a_line_dropped_mid_file_shows_the_supplier_nothing_and_can_be_retried(server):
    server.drop_at = "write"
    with pytest.raises(NotSent):
        upload(server)
    assert NAME not in files(server)
    server.drop_at = None
    upload(server)
    assert files(server) == {NAME: CONTENT}


def test_a_line_dropped_at_the_rename_leaves_it_unknown(server):
    server.drop_at = "rename"
    with pytest.raises(MaybeSent):
        upload(server)
    upload(server)
    assert (files(server), len(server.written)) == ({NAME: CONTENT}, 1)


def test_a_refused_rename_leaves_it_unknown(server):
    server.drop_at = "refuse"
    with pytest.raises(MaybeSent, match="Not allowed"):
        upload(server)


def test_a_drop_box_gets_an_order_once(server, desk):
    server.drop_box = True
    sftp = server.settings | {"folder": "in", "password_env": "ACME_PASSWORD"}
    result = desk.configure(suppliers={"S": {"sftp": sftp}}).run(want("A", 1))
    desk.run(want("A", 1)), desk.send()
    assert server.taken == [result.files[0].read_bytes()]
    assert "rename = false" in result.faults[0].message

    desk.configure(suppliers={"S": {"sftp": sftp | {"rename": False}}}).run(want("B", 1))
    assert [order.delivery for order in desk.orders().values()] == ["unknown", "sent"]
    assert len(server.taken) == 2


def test_half_a_file_that_a_drop_box_took_leaves_it_unknown(server):
    server.drop_box, server.drop_at = True, "write"
    with pytest.raises(MaybeSent):
        upload(server)


@pytest.mark.parametrize("host", ["127.0.0.1", "[127.0.0.1]:2222", "|1|c2FsdA==|aGFzaA=="])
def test_the_host_key_may_be_pasted_from_ssh_keyscan(server, host):
    keys = (server.second_host_key, server.settings["host_key"])
    upload(server, host_key="".join(f"# {host} SSH-2.0-OpenSSH\n{host} {key}" for key in keys))
    assert files(server) == {NAME: CONTENT}


def test_another_file_of_the_same_name_is_not_overwritten(server):
    (server.root / "in" / NAME).write_bytes(CONTENT + b"B,1")
    with pytest.raises(NotSent, match="different file"):
        upload(server)
    assert files(server) == {NAME: CONTENT + b"B,1"}


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    monkeypatch.setattr(connection, "TIMEOUT_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(NotSent, match="in time"):
        upload(server, port=silent.getsockname()[1])
