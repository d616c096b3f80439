"""The manual's command, request and policy references, written from the code: `python -m scripts.references`."""

from pathlib import Path

from audit.policy.model import Policy
from poolgate.commands.main import main
from release.intake.request import Request
from scripts.references.commands import command_page
from scripts.references.declarations import policy_page, request_page
from scripts.references.keys import sections

FOLDER = Path(__file__).parents[2] / "docs" / "reference"
NOTICE = "<!-- Written by `python -m scripts.references`. Change the code, and run that again. -->"


def pages() -> dict[str, str]:
    blocks = {"commands.md": command_page(main), "request-keys.md": request_page(), "policy-keys.md": policy_page()}
    return {name: "\n\n".join([title, NOTICE, *filter(None, rest)]) + "\n" for name, (title, *rest) in blocks.items()}


def undescribed() -> list[str]:
    return [
        f"{section.model.__name__}.{name}"
        for model in (Request, Policy)
        for section in sections(model)
        for name, field in section.fields.items()
        if not field.description
    ]
