"""Names come through certificates and stamps as text."""

import shutil
import subprocess

import pikepdf
import pytest

from release.recipient.verify import verify_release
from release.signing.lettering import runs
from tests.homes import make_home, release

NAMES = {
    "<b>{{ 7*7 }}</b> %(ts)s ) Tj \\": "<b>{{ 7*7 }}</b> %(ts)s ) Tj \\",
    "=cmd|'/c ../../x'!A1, CN=other": "=cmd|'/c ../../x'!A1, CN=other",
    "Больница Ωμέγα Zoë": "Больница Ωμέγα Zoë",
    "Ward \U000f0041 7": "Ward [U+F0041] 7",
    "בית חולים 5 West": "West 5",  # It runs from the right.
    "Ward ა\U000f0041 שלום": "Ward ა[U+F0041]",
    "W" * 120: "W" * 120,
}


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
@pytest.mark.parametrize("name", NAMES, ids=range(len(NAMES)))
def test_a_name_is_kept_whole_and_shown_in_embedded_fonts(tmp_path, name):
    home = make_home(tmp_path / "home", name)
    out = release(home, tmp_path / "out").out
    result = verify_release(out, [home.trusted])
    assert result.verified and result.signers[0].name == name
    text = subprocess.run(["pdftotext", "-raw", out / "report.pdf", "-"], capture_output=True, text=True).stdout
    assert NAMES[name] in text.replace("\u202a", "").replace("\u202c", "")
    with pikepdf.open(out / "report.pdf") as pdf:
        fonts = [font.DescendantFonts[0] for _, font in pdf.pages[0].Annots[0].AP.N.Resources.Font.items()]
        assert fonts and all({"/FontFile2", "/FontFile3"} & set(font.FontDescriptor.keys()) for font in fonts)


@pytest.mark.parametrize(
    ("line", "from_the_left"),
    [("arm[אב גד]", ["arm[", "אב גד", "]"]), ("אב 12.5 גד", [" גד", "12.5", "אב "]), ("אב دب", ["دب", "אב"])],
)
def test_runs_are_in_the_order_of_unicodes_bidirectional_algorithm(line, from_the_left):
    assert [text.strip() for text, _ in runs(line) if text.strip()] == [text.strip() for text in from_the_left]
