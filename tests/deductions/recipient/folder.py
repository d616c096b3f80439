"""An outgoing folder, as its recipient reads it. Nothing in this package imports the product."""

import json

import pandas as pd

DAYS = {"days": 1, "weeks": 7, "months": 365.25 / 12, "years": 365.25}


class Folder:
    def __init__(self, path):
        self.rows = pd.read_csv(path / "extract.csv")
        self.plan = json.loads((path / "datapackage.json").read_text())["poolgate"]["plan"]
        self.design = self.plan["design"]
        self.unit = DAYS[self.plan["time_unit"]]

    @property
    def sums(self):
        return self.rows[self.plan["terms"]].astype(float)

    @property
    def cases(self):
        return self.rows[self.rows.case == 1]
