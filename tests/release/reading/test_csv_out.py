import numpy as np
import pandas as pd

from release.reading import csv_out
from release.reading.csv_out import to_csv_bytes


def test_each_kind_of_value_has_one_spelling():
    frame = pd.DataFrame(
        {
            "float": [2.0, -0.1, np.nan],
            "count": pd.array([1, None, -3], "Int64"),
            "flag": [True, False, True],
            "level": pd.Categorical(["a,b", None, 'say "é"']),
            "mixed": [1.0, "x", None],
        }
    )
    expected = 'float,count,flag,level,mixed\n2,1,1,"a,b",1\n-0.1,,0,,x\n,-3,1,"say ""é""",\n'
    assert to_csv_bytes(frame) == expected.encode()


def test_formulas_are_guarded_and_numbers_are_not():
    frame = pd.DataFrame({"=name": ["=1+1", "+a", "-a", "@a", "\t=a", " =a", "-1.5", "1+1"]})
    assert to_csv_bytes(frame) == b"'=name\n'=1+1\n'+a\n'-a\n'@a\n'\t=a\n' =a\n-1.5\n1+1\n"


def test_batches_leave_no_seam(monkeypatch):
    monkeypatch.setattr(csv_out, "BATCH_ROWS", 2)
    assert to_csv_bytes(pd.DataFrame({"a": [1, np.nan, 3]})) == b'a\n1\n""\n3\n'
    assert to_csv_bytes(pd.DataFrame({"a": [], "b": []})) == b"a,b\n"
