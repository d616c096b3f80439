import numpy as np
import pandas as pd
import pytest

from audit.tables.identifier_scan import scan_column
from tests import cohorts

RANGE = range(10, 50)
WORDS = ["alpha", "beta", "gamma"]


@pytest.mark.parametrize(
    "name",
    [
        *("name", "Surname", "firstName", "patient_name", "Last Name", "MRN", "nhs_number", "PatientID", "id", "ssn"),
        *("e-mail", "Phone", "mobile_no", "DOB", "date_of_birth", "postcode", "ZIP", "home_address", "Prénom"),
    ],
)
def test_a_telling_name_is_enough(name):
    assert scan_column(name, WORDS).startswith("is named like")


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        ("names", ["John Smith", "none"]),
        ("names", ["GARCIA, Maria"]),
        ("names", ["José", "Anna", "Piotr", "Fatima", "Xiadani"]),
        ("names", [f"Ka{a}o Ze{b}u" for a in "bdfgklm" for b in "bdfgklm"]),
        ("names", ["seen by Dr Okonkwo"]),
        ("e-mail", ["fine"] * 5000 + ["write to a.b@example.org"]),
        ("phone", ["(555) 010-0199"]),
        ("phone", ["+44 20 7946 0958"]),
        ("phone", ["020 7946 0958"]),
        ("phone", [f"077009001{n}" for n in RANGE]),
        ("dates", ["2020-01-31"]),
        ("dates", ["31/01/2020"]),
        ("dates", ["seen 31 Jan 2020"]),
        ("dates", pd.to_datetime(["2020-01-31"])),
        ("dates", [20200101 + n for n in range(28)]),
        ("postcodes", ["SW1A 1AA"]),
        ("postcodes", ["K1A 0B1"]),
        ("postcodes", [f"0{n}34" for n in RANGE] * 5),
        ("record numbers", ["123-45-6789"]),
        ("record numbers", [f"H{n}4567" for n in RANGE]),
        ("record numbers", [9434765900.0 + n for n in RANGE]),
        ("addresses", ["12 Mill Road"]),
    ],
)
def test_content_is_found_under_any_name(kind, values):
    for column in (pd.Series(values), pd.Series(values).astype(str).astype("category")):
        reason = scan_column("x", column)
        assert kind in reason
        assert not any(str(value) in reason for value in values)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("drug_name", ["Aspirin", "Metformin", "Folic Acid", "Warfarin", "Insulin Glargine"]),
        ("hospital_name", ["St Mary", "St Thomas", "Robert Jones Hospital", "St George", "St James"]),
        ("birth_year", range(1930, 2000)),
        ("days", range(10_000, 30_000, 7)),
        ("viral_load", np.random.default_rng(1).lognormal(14, 2, 500).round()),
        ("red_cells", range(4_000_000, 6_000_000, 10_000)),
        ("tnm", ["T1N0M0", "T2N0MX", "T2 N1 M0", "T3N1M0", "T4N2M1"]),
        ("icd", [f"C{n}.9" for n in RANGE]),
        ("age_band", [f"{n}-{n + 4}" for n in range(0, 95, 5)]),
        ("has_phone", ["yes", "no"]),
        ("insurance[No]", [0, 1, 2, 3, 4] * 10),
        ("tel", [0.81, 1.22, 1.4]),
        ("hospital_id", [1, 2, 3] * 20),
        ("empty", [np.nan]),
    ],
)
def test_ordinary_covariates_pass(name, values):
    assert scan_column(name, values) is None
    assert scan_column(name, pd.Series(values).astype(str)) is None


@pytest.mark.parametrize("cohort", [cohorts.nwtco, cohorts.flchain, cohorts.infert, cohorts.mgus2])
def test_only_the_id_of_a_public_cohort_is_flagged(cohort):
    assert {name for name, column in cohort().items() if scan_column(name, column)} <= {"id"}


def test_labels_may_be_serial_numbers_but_nothing_else():
    pseudonyms = [f"P{n:06}" for n in RANGE]
    assert scan_column("id", pseudonyms)
    assert scan_column("id", pseudonyms, labels=True) is None
    assert "e-mail" in scan_column("id", ["a@example.org"], labels=True)
