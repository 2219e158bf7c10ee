"""A real SFTP server on loopback, which can be told to drop the line."""

from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import asyncssh

from tests.tasks.release.transmit.background import serving

PASSWORD = "open sesame"


@contextmanager
def sftp_server(root):
    host_key, user_key = (asyncssh.generate_private_key("ssh-ed25519") for _ in range(2))
    second_key = asyncssh.generate_private_key("ecdsa-sha2-nistp384")
    state = SimpleNamespace(root=root, user_key=user_key, drop_at=None, written=[], passwords=[])
    state.drop_box, state.taken = False, []
    state.second_host_key = second_key.export_public_key().decode()
    with serving(_listen(state, host_key, second_key)) as port:
        known = host_key.export_public_key().decode()
        state.settings = {"host": "127.0.0.1", "port": port, "host_key": known, "user": "buyer"}
        yield state


async def _listen(state, *host_keys):
    class Login(asyncssh.SSHServer):
        def password_auth_supported(self):
            return True

        def validate_password(self, user, password):
            state.passwords.append(password)
            return password == PASSWORD

    class Files(asyncssh.SFTPServer):
        def __init__(self, channel):
            super().__init__(channel, chroot=str(state.root))

        def write(self, file, offset, data):
            state.written.append(file.name)
            if state.drop_at == "write":
                data = data[: len(data) // 2]
                self.connection.abort()
            return super().write(file, offset, data)

        def close(self, file):
            super().close(file)
            if state.drop_box and "w" in file.mode:
                path = Path(file.name.decode())
                state.taken.append(path.read_bytes())
                path.unlink()

        def rename(self, old, new):
            if state.drop_at == "refuse":
                raise asyncssh.SFTPPermissionDenied("Not allowed")
            super().rename(old, new)
            if state.drop_at == "rename":
                self.connection.abort()

    return await asyncssh.listen(
        "127.0.0.1",
        0,
        server_factory=Login,
        sftp_factory=Files,
        server_host_keys=list(host_keys),
        authorized_client_keys=asyncssh.import_authorized_keys(
            state.user_key.export_public_key().decode()
        ),
        gss_host=None,
    )
