from decimal import Decimal

import pytest

from aggregator.local.demo import STUDY_FILE
from dphot.errors import InputError
from dphot.study.definition import Study, read_study
from tests.support.studies import make_study

TEXT = STUDY_FILE.read_text("utf-8")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_saved_by_notepad_is_the_same_study(tmp_path, encoding):
    path = tmp_path / "study.toml"
    path.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert read_study(path).digest == read_study(STUDY_FILE).digest


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "s.toml").write_bytes(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 9: .*Save the file as UTF-8"):
        read_study(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("epsilon", "epsilom", 'unknown key "epsilom". Did you mean "epsilon"?'),
        ("min = 15", "minimum = 15", 'variables.bmi: unknown key "minimum". Did you mean "min"?'),
        ("min = 15", "min = 55", "variables.bmi: min (55) must be below max (55)"),
        ("min = 15", "min = nan", "variables.bmi.min: must be a finite number"),
        ("epsilon = 1.0", "", "epsilon: is missing"),
        ("= 1.0", '= "1"', "epsilon: must be a number"),
        ("= 1.0", "= true", "epsilon: must be a number"),
        ("= 1.0", "= 0.0009", "between 0.001 and 1,000,000"),
        ("= 1.0", "= 1000001", "between 0.001 and 1,000,000"),
        ("= 1.0", "= 1,0", "is not valid TOML"),
        ("= 1.0", "= 1\nalpha = 5", "alpha: must be between 0 and 1"),
        ("= 1.0", "= 1\nbootstrap = 18", "at least 19"),
        ("= 1.0", "= 1\nbootstrap = 1000001", "at most 1,000,000"),
        ("= 1.0", "= 1\nseed = 1", 'unknown key "seed"'),
        ("= 1.0", "= 1\nformat = 2", "Upgrade dphot"),
        ("= 1.0", "= 1\ncolluders = 1", 'applies only to method = "contrast"'),
        ('"diabetes-2026"', "“diabetes”", "must be straight"),
        ('"diabetes-2026"', '"a\\u001b[2J"', "control characters"),
        ("name =", "name\u00a0=", "no-break or invisible space"),
        ('"no"]', '" YES"]', "two levels must differ"),
        ('"no"]', '"no", "borderline"]', "exactly two labels"),
        ("hba1c", "Diabetes", '"Diabetes" is used twice'),
        ('{ min = 4, max = 12, unit = "%" }', "[4, 12]", "hba1c: must be a table"),
    ],
)
def test_a_malformed_study_names_the_file_and_the_cause(tmp_path, old, new, cause):
    assert old in TEXT
    path = tmp_path / "study.toml"
    path.write_text(TEXT.replace(old, new), "utf-8")
    with pytest.raises(InputError) as caught:
        read_study(path)
    assert str(caught.value).startswith(str(path)) and cause in str(caught.value)


def test_the_limits_on_variables_and_sites_are_sharp():
    make_study(200).check_sites(100)
    for d in (0, 201):
        with pytest.raises(InputError, match="1 to 200 variables"):
            make_study(d)
    for count in (1, 101):
        with pytest.raises(InputError, match="2 to 100 sites"):
            make_study().check_sites(count)


def test_epsilon_is_an_exact_decimal():
    assert sum(make_study(epsilon=0.1).epsilon for _ in range(10)) == 1


def test_the_digest_ignores_spelling_and_nothing_else():
    study = make_study()
    assert make_study(epsilon=Decimal("1.00"), alpha=0.05, method="paper").digest == study.digest
    changes = [
        {"name": "other"},
        {"epsilon": Decimal("1.0000000000000000001")},
        {"alpha": 0.01},
        {"bootstrap": 200},
        {"covariance": "unequal"},
        {"method": "contrast"},
        {"method": "contrast", "colluders": 2},
        {"method": "contrast", "noise": "aggregator"},
        {"groups": {"column": "arm", "levels": ["no", "yes"]}},
        {"variables": dict(reversed(study.variables.items()))},
    ]
    variants = [study, *(study.changed(**change) for change in changes)]
    assert len({variant.digest for variant in variants}) == len(variants)
    assert all(Study.from_json(v.to_json()).digest == v.digest for v in variants)
