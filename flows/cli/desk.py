"""The command that serves the buyer's desk."""

import json
import signal
import sys
from argparse import Namespace
from contextlib import suppress
from typing import NoReturn

from lotwise.flows.desk.server import Server
from lotwise.tasks.workspace.settings.load import load_settings


def desk(arguments: Namespace) -> NoReturn:
    load_settings(arguments.workspace)
    server = Server(arguments.workspace, arguments.port, arguments.origin)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        text = f"The desk is open. This link signs you in, so keep it private:\n\n  {server.link}\n"
        # The link is the command's answer, and cannot wait until the command ends.
        answer = json.dumps({"url": server.link}) if arguments.json else text
        print(answer, file=sys.__stdout__, flush=True)
        print("Ctrl-C closes the desk.", file=sys.stderr)
        server.run()
    raise SystemExit(0)
