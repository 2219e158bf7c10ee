"""The table of rules, as settings and as the manual."""

import pytest

from lotwise.tasks.workspace.faults import Refused
from lotwise.tasks.workspace.settings.load import load_settings


def load(folder, text):
    (folder / "lotwise.toml").write_text(text)
    return load_settings(folder)


def test_a_rule_is_on_off_or_has_a_limit(tmp_path):
    guards = load(
        tmp_path, "[guards]\nprice_jump = true\nabsurd_lot = false\nempty_stock = 3"
    ).guards
    assert [guards.limit(x) for x in ("price_jump", "absurd_lot", "empty_stock")] == [1.5, 0, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("guards.price_jump = 0.5", "false, or a number above 1"),
        ("guards.price_jump = nan", "false, or a number above 1"),
        ("guards.price_jump = 'off'", "false, or a number above 1"),
        ("guards.post_dated = 2", "true or false"),
        ("guards.price_jumps = false", "Did you mean `price_jump`"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("a = " + "{a = " * 5000 + "1" + "}" * 5000, "nested too deeply"),
        ("[defaults" + ".a" * 3000 + "]", "lotwise.toml"),
        ("[defaults.moq" + ".a" * 3000 + "]", "lotwise.toml"),
        ("[plan]\n[plan]", "move these lines into it"),
    ],
    ids=range(10),
)
def test_a_bad_setting_gets_a_short_refusal(tmp_path, text, words):
    with pytest.raises(Refused, match=words) as refused:
        load(tmp_path, text)
    assert len(str(refused.value)) < 500
