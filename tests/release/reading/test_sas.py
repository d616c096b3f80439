"""Value labels from a SAS catalogue. The files in sas/ hold invented values, written with the ReadStat library.

`arm` has the format ARM, `wide` the same with a width (ARM8), `sex` has $SEX, and `age` has none.
"""

import gzip
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from release.reading.table import read_table
from tests.release.reading.files import refused, values

ARMS = ["control", "treated"]


def unpack(name, path):
    path.write_bytes(gzip.decompress((Path(__file__).parent / "sas" / f"{name}.gz").read_bytes()))
    return path


@pytest.mark.parametrize("catalogue", ["formats.sas7bcat", "trial.sas7bcat"])
def test_labels_come_from_a_catalogue_beside_the_data(tmp_path, catalogue):
    data = unpack("trial.sas7bdat", tmp_path / "trial.sas7bdat")
    assert values(read_table(data).covariate("arm")) == [1, 2, 1, 2]
    unpack("formats.sas7bcat", tmp_path / catalogue)
    found = read_table(data)
    assert values(found.covariate("arm")) == values(found.covariate("wide")) == ARMS * 2
    assert values(found.covariate("sex")) == ["Female", "Female", "Male", "Male"]
    assert values(found.covariate("age")) == [50, 51, 52, 53]


def test_a_transport_file_takes_them_too_and_a_damaged_catalogue_is_named(tmp_path):
    pyreadstat.write_xport(pd.DataFrame({"arm": [1, 2]}), data := tmp_path / "a.xpt", variable_format={"arm": "ARM8."})
    catalogue = unpack("formats.sas7bcat", tmp_path / "formats.sas7bcat")
    assert values(read_table(data).covariate("arm")) == ARMS
    catalogue.write_bytes(catalogue.read_bytes()[:500])
    with refused("formats.sas7bcat"):
        read_table(data)
