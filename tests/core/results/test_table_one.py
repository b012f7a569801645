import pytest

from aggregator.report import manuscript, render_report
from dphot.results.outcome import GroupDescription, Interval, VariableDescription
from tests.support.results import DIABETES, PRESSURE, make_any_result, said

VARIABLES = {"sbp": PRESSURE, "ill": DIABETES}
MANY, FEW = Interval(2000, 1950, 2050), Interval(12, 0, 62)
KNOWN = VariableDescription(MANY, Interval(131.24, 129.1, 133.4), Interval(14.06, 12, 16.1))
SHARE = VariableDescription(MANY, Interval(0.25, 0.22, 0.28), Interval(0.43, 0.4, 0.46))


def table(n=MANY, sbp=KNOWN):
    groups = {"all": GroupDescription(n, {"sbp": sbp, "ill": SHARE})}
    return make_any_result("describe", VARIABLES, fields={"groups": groups})


def test_the_table_has_means_percentages_counts_and_their_intervals():
    text = said(table(Interval(2400, 2350, 2450)))
    assert "Patients, n 2,400 95% interval 2,350 to 2,450" in text
    assert (
        "Systolic pressure, mmHg Mean (SD) 131.2 (14.1) 95% interval of mean 129.1 to 133.4 "
        "95% interval of SD 12.0 to 16.1 With a value, n 2,000 95% interval 1,950 to 2,050"
    ) in text
    assert "Diabetes Yes, n (%) 500 (25.0%) 95% interval 22.0% to 28.0%" in text
    for part in ("not simultaneous", "sampling error", "clipped", "80 to 200 mmHg"):
        assert part in text
    assert not any(word in text.lower() for word in ("lost", "at most", "group"))


def test_what_is_lost_in_noise_is_not_shown_as_a_number():
    lost = VariableDescription(FEW, Interval(177.7, 80, 200), Interval(33.3, 0, 60))
    result = table(FEW, lost)
    for text in (said(result), result._repr_html_(), render_report(result)):
        assert "lost in noise" in text and "at most 62" in text
        assert "178" not in text and "177" not in text and "(33" not in text
    flat = VariableDescription(MANY, KNOWN.mean, Interval(0, 0, 25))
    assert "131.2 (lost)" in said(table(sbp=flat))
    assert "Patients, n about 0 " in said(table(Interval(0, 0, 0)))


def test_ten_groups_fit_a_terminal_and_each_keeps_its_own_column():
    levels, sizes = [f"level-{k}" for k in range(10)], [300 * (k + 1) for k in range(10)]
    result = make_any_result("describe", VARIABLES, levels, sizes)
    lines = str(result).splitlines()
    assert max(map(len, lines)) <= 80
    shown = {}
    for at, line in enumerate(lines):
        if line.startswith("Patients, n"):
            shown |= zip(lines[at - 2].split(), line.split()[2:], strict=True)
    assert shown == {level: f"{group.n.estimate:,}" for level, group in result.groups.items()}
    assert "Each group had the whole of it" in said(result)
    assert "each had the whole ε" in manuscript.methods(result)
    page = render_report(result)
    assert page.count("<table") == 2 and page.count('class="group"') == 10


@pytest.mark.parametrize(
    ("n", "answer"),
    [
        (MANY, "There are about 2,000 patients with age at least 40. The 95% interval is 1,950"),
        (FEW, "There are at most about 62 patients with age at least 40."),
    ],
)
def test_a_count_alone_is_a_plain_answer(n, answer):
    fields = {"groups": {"all": GroupDescription(n, {})}}
    result = make_any_result("describe", {}, fields=fields, include={"age": {"min": 40}})
    assert answer in said(result) and "every count is noisy" in said(result)
    page = render_report(result)
    assert answer.split(".")[0] in page
    assert not any(part in page for part in ("<table", "Table 1", "clipped", "standard deviation"))
