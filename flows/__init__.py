"""What runs when: the weekly flow, the backtest, the command line and the Python API."""

import atexit
import gc
import os

# Prefect reads these when it is imported, so they are set before any module here can import it.
_STAY_ON_THIS_MACHINE = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_RUNNER_SERVER_HOST": "127.0.0.1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_API_HOST": "127.0.0.1",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_WORKER_WEBSERVER_HOST": "127.0.0.1",
}
for _name, _value in _STAY_ON_THIS_MACHINE.items():
    os.environ.setdefault(_name, _value)

# The matrices are small and the work is shared out by shard, so more threads only contend.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Arrow's buffers are short-lived, and clearing huge pages for them costs more than it saves.
OWN_PROCESS = ONE_THREAD | {"MIMALLOC_ALLOW_THP": "0"}


def collect_garbage_rarely() -> None:
    """For a process of our own: a library must not choose this for its caller.

    The heavy imports make a million objects that all stay. Searching them for garbage, as they load
    and again at exit, costs seconds.
    """
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
