import io
import sys
import threading

from lotwise.flows import terminal


def test_a_log_gets_each_tenth_with_the_time_left(monkeypatch, capsys):
    clock = [0.0]
    monkeypatch.setattr(terminal.time, "perf_counter", lambda: clock[0])
    with terminal.Progress("plan", 20_000, "items") as progress:
        for _ in range(20):
            clock[0] += 10
            progress.advance(1000)
    lines = capsys.readouterr().err.splitlines()
    assert lines[0] == "plan: 2,000 of 20,000 items, about 3 min left"
    assert lines[8:] == ["plan: 18,000 of 20,000 items, about 20 s left", "plan: 200 s"]


def test_a_terminal_shows_that_one_long_step_is_alive(monkeypatch):
    ticked = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if text.endswith("s so far"):
                ticked.set()
            return super().write(text)

    monkeypatch.setattr(sys, "stderr", Terminal())
    with terminal.Progress("plan"):
        assert ticked.wait(30)
