import re

import numpy as np
import pytest

from release.report.charts import Series, curve_chart


@pytest.mark.parametrize("each", [2, 3000])
def test_a_curve_is_flat_between_its_events_however_many_there_are(each):
    time = np.concatenate([year + np.linspace(0, 0.001, each) for year in (1, 2, 3)])
    chart = curve_chart([Series("All", time, np.linspace(1, 0.2, len(time)))], "Years", "Survival")
    (line,) = re.findall(r'<polyline[^>]* points="([^"]+)"', chart)
    across, up = np.abs(np.diff(np.array(re.findall(r"[\d.]+", line), float).reshape(-1, 2), axis=0)).T
    assert (across > 50).sum() == 2 and np.all(up[across > 2] == 0)
