"""The terminal shows a request's labels, and JSON keeps the terms' names."""

from release.cli.decision import print_decision
from tests.desk import TRIAL


def test_a_decision(quiet_desk, capsys):
    labels = {"labels": {"arm": "Arm", "age": "Age at entry"}, "level_labels": {"arm": {"treated": "new drug"}}}
    result = quiet_desk.check(cohort=TRIAL | labels, utility={"max_shift": 9, "max_se_ratio": 9})
    print_decision(result, quiet_desk.folder / "request.yaml")
    said = capsys.readouterr().out
    assert "Arm: new drug" in said and "Age at entry" in said and "arm[treated]" not in said
    assert list(result["utility"]["terms"]) == ["arm[treated]", "age"]
