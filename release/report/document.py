"""An audited request as a PDF, in the edition that its manifest names."""

from audit.extracts.kinds import EXTRACTS
from release.report.audited import Audited
from release.report.content import report_content
from release.report.environment import environment
from release.signing.manifest import ATTACHMENT, Manifest
from release.signing.rendered import Rendered


def render_report(audited: Audited, manifest: Manifest, anchor: str) -> Rendered:
    from release.report.pdf import render_pdf  # WeasyPrint is slow to import, and a check does without it.

    content, kind = report_content(audited, manifest, anchor), audited.evidence.plan.design.kind
    html = environment().get_template("report/report.html").render(content, misuse=EXTRACTS[kind].warning)
    return render_pdf(html, ATTACHMENT, manifest.to_bytes())
