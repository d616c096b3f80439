import io
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader

from release.report.charts import Interval, Point, Series, curve_chart, forest_chart, trade_off_chart
from release.report.digits import hazard_ratio
from release.report.pdf import render_pdf

LABEL = '<script>&"{{'


def test_no_local_file_is_read_into_a_report(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "private.css").write_text("p::after { content: 'leaked' }")
    folder = tmp_path.as_uri()
    links = f'<link rel="attachment" href="{folder}/private.txt"><link rel="stylesheet" href="{folder}/private.css">'
    pdf = PdfReader(io.BytesIO(render_pdf(f"{links}<p>Text</p>", "own.json", b"{}").pdf))
    assert list(pdf.attachments) == ["own.json"] and pdf.pages[0].extract_text() == "Text"


def test_a_signature_box_is_found_in_points_from_the_bottom():
    style = (
        "<style>@page { size: 300pt 200pt; margin: 10pt } body { margin: 0 } div { width: 100pt; height: 50pt }</style>"
    )
    box = render_pdf(f'{style}<div id="signature-site"></div>', "own.json", b"{}").boxes["site"]
    assert (box.page, box.left, box.bottom, box.right, box.top) == pytest.approx((0, 10, 140, 110, 190))


@pytest.mark.parametrize(
    "chart",
    [
        curve_chart([Series(LABEL, np.array([0.0, 1]), np.array([1.0, 1]))], "x", "y"),
        forest_chart([(LABEL, [Interval(0, -50, 50)])], ["a"]),
        trade_off_chart([Point(LABEL, 1, 0, True)], None, 0),
    ],
    ids=["curve", "forest", "trade-off"],
)
def test_a_chart_is_well_formed_whatever_its_labels_and_range(chart):
    assert LABEL in ElementTree.fromstring(chart.strip()).itertext() and "nan" not in chart


@pytest.mark.parametrize(
    ("coef", "se", "text"),
    [(0, 0.1, "1.00 (0.82–1.22)"), (0.005, 0.001, "1.0050 (1.0030–1.0070)"), (900, 1, "beyond range")],
)
def test_a_hazard_ratio_has_the_digits_that_its_precision_deserves(coef, se, text):
    assert hazard_ratio(coef, se) == text
