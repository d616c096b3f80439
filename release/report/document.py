"""An audited request as a PDF, in the edition that its manifest names."""

from release.report.audited import Audited
from release.report.content import report_content
from release.report.environment import environment
from release.signing.manifest import ATTACHMENT, Manifest
from release.signing.rendered import Rendered


def render_report(audited: Audited, manifest: Manifest, anchor: str) -> Rendered:
    from release.report.pdf import render_pdf  # WeasyPrint is slow to import, and a check does without it.

    html = environment().get_template("report/report.html").render(report_content(audited, manifest, anchor))
    return render_pdf(html, ATTACHMENT, manifest.to_bytes())
