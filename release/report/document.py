"""An audited request as a report's HTML, in the edition that its manifest names."""

from audit.extracts.kinds import EXTRACTS
from release.report.audited import Audited
from release.report.content import report_content
from release.report.environment import environment
from release.report.private_table import private_content
from release.signing.manifest import Manifest


def render_report(audited: Audited, manifest: Manifest, anchor: str) -> str:
    content, kind = report_content(audited, manifest, anchor), audited.evidence.plan.design.kind
    content["private"] = private_content(audited.evidence)
    return environment().get_template("report/report.html").render(content, misuse=EXTRACTS[kind].warning)
