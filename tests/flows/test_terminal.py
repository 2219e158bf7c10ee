from hypothesis import given
from hypothesis import strategies as st

from lotwise.flows.terminal import columns, printable


def test_controls_are_spelt_out_and_other_text_is_kept():
    assert printable("a\x1b[2J\r\n\x9b\u202eb") == r"a\x1b[2J\r\n\x9b\u202eb"
    assert printable("[red]Café[/red]\xa0日本 \\n") == "[red]Café[/red]\xa0日本 \\n"


@given(st.text())
def test_any_text_stays_on_one_line(text):
    assert len(f"<{printable(text)}>".splitlines()) == 1


def test_columns_align_and_cut_nothing():
    long = "x" * 200
    assert columns([("a", 1, None), (long, 100, "z")], right=(1,)) == [
        "a".ljust(200) + "    1",
        f"{long}  100  z",
    ]
