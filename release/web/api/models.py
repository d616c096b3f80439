"""What the API takes and gives. Later versions may add fields, and remove none."""

import json
from datetime import date, datetime
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from release.custody.transitions import Action
from release.site.ledger.aftermath import Destruction, Recall
from release.site.ledger.entries import storable
from release.site.ledger.records import Approval, Objection, State
from release.web.jobs import Job, Stage, Survey


def encodable(value: Any) -> Any:
    """Text from a terminal or a stranger's file can hold half a character, which UTF-8 cannot carry."""
    return json.loads(str(storable(json.dumps(value, ensure_ascii=False))))


class Given(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Credentials(Given):
    name: str
    password: str
    code: str = Field("", description="A one-time or recovery code, if the account has a second factor.")


class Confirmation(Given):
    code: str
    present: str = Field("", description="To replace a second factor: one of its codes, or a recovery code.")


class Decision(Given):
    action: Action
    passphrase: str = Field("", description="Of the reviewer's signing key. Withdrawing needs none.")
    reason: str = Field("", description="Needed to reject or return.")
    conditions: str = Field("", description="Of an approval. They are printed under the signature.")


class ArchiveChoice(Given):
    """Releases by id, or all that were decided in a period. With neither, all so far."""

    release_ids: list[str] = Field(default_factory=list)
    since: date | None = None
    until: date | None = None


class Problem(BaseModel):
    error: str


class Session(BaseModel):
    token: str = Field(description="Send it as `Authorization: Bearer TOKEN`.")
    roles: list[str]
    must_enrol: bool = Field(description="The token is good only for setting up the second factor that is required.")


class OfferedFactor(BaseModel):
    secret: str
    uri: str = Field(description="What a QR code for an authenticator app holds.")


class ConfirmedFactor(BaseModel):
    token: str
    recovery_codes: list[str] = Field(description="Each is good once. They are never shown again.")


class PolicyOffer(BaseModel):
    name: str
    policy: dict[str, Any] | None = Field(description="As it will be applied, with the site's floor and sign-off.")
    problem: str | None


class Request(BaseModel):
    id: str
    stage: Stage = Field(description="Ask again while it is queued or running.")
    changed: datetime
    files: dict[str, str]
    request: dict[str, Any]
    table: Survey | None
    steps: list[str]
    problem: str | None = Field(description="Why it came back as a draft.")
    check: dict[str, Any] | None = Field(description="The verdict and findings of a check alone.")
    release_id: str | None

    @classmethod
    def of(cls, job: Job) -> Self:
        return cls(
            id=job.id,
            stage=job.stage,
            changed=job.changed,
            files=job.names if job.files else {},
            request=job.document,
            table=job.survey,
            steps=list(job.steps),
            problem=job.problem,
            check=job.checked,
            release_id=job.release_id,
        )


class Release(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    release_id: str
    state: State
    title: str
    purpose: str
    requester: str
    recipient: str
    policy: str
    design: str
    failed: list[str]
    awaiting: list[str]
    approvals: list[Approval]
    objections: Annotated[list[Objection], Field(description="Blinded decisions to reject or return.")]
    submitted: str
    decided: str | None
    decided_by: str | None
    reason: Annotated[str | None, BeforeValidator(encodable)]
    dataset: str | None
    dataset_version: int | None
    project: str | None
    columns: list[str] | None = Field(description="The cohort's columns that it draws on, besides its outcome.")
    recall: Recall | None
    destruction: Destruction | None


class ReleaseInFull(Release):
    actions: list[Action] = Field(description="What you may do now.")
    result: dict[str, Any] | None = Field(
        description="The findings, for its requester; the whole audit, for a reviewer."
    )
    preview: list[list[str]] = Field(description="For a reviewer: the extract's header and first rows.")
    related: list[Release] = Field(description="For a reviewer: other releases of the same people.")
    dossier: list[str] = Field(description="For a reviewer: the dossier's files that may be downloaded.")
    judgement: list[str] = Field(description="For a reviewer: every caution, and earlier checks of these people.")
    blinded: bool = Field(description="Others' decisions are hidden from you, so it is shown as it was submitted.")


class Verification(BaseModel):
    """It has the further fields that the terminal's --json gives."""

    model_config = ConfigDict(extra="allow")

    verified: bool
    problems: list[str]
