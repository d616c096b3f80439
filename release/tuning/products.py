"""What tuning leaves behind: the recommended request, and a chart of risk against utility."""

import os
from pathlib import Path

from release.intake.policies import preset_names
from release.intake.request import Request, beside
from release.reading.documents import dump_document
from release.report.charts import Point, trade_off_chart
from release.tuning.search import Tuning
from release.tuning.verdicts import WORTH_ASKING, Tried


def recommended_request(request: Request, best: Tried, folder: Path, destination: Path) -> bytes:
    """The request with the new design, its paths made relative to where it will lie."""

    def moved(name: str) -> str:
        return name if Path(name).is_absolute() else Path(os.path.relpath(beside(folder, name), destination)).as_posix()

    data = request.model_dump(mode="json", exclude_unset=True, exclude={"extract"})
    if request.cohort.file:
        data["cohort"]["file"] = moved(request.cohort.file)
    data["policy"] = request.policy if request.policy.lower() in preset_names() else moved(request.policy)
    design = best.candidate.design
    sizes = design.model_dump(include={"kind", "controls", "pool_size", "min_leaf"})
    data["design"] = sizes | design.model_dump(mode="json", exclude_defaults=True)
    passes = round(best.chance * len(best.trials))
    return f"# This design passed in {passes} of {len(best.trials)} trial draws.\n{dump_document(data)}".encode()


def risk_chart(tuning: Tuning) -> str | None:
    points = [
        Point(
            f"Pools of {one.pool_size}" if one.pool_size else "Synthetic",
            ratio,
            risk,
            one.chance >= WORTH_ASKING,
            "Recommended" if one is tuning.recommended else "",
        )
        for one in tuning.designs
        if (risk := one.typical("risk")) is not None and (ratio := one.typical("se_ratio"))
    ]
    limits = tuning.policy.utility.max_se_ratio, tuning.policy.disclosure.max_unpooled_share
    return trade_off_chart(points, *limits) if points else None
