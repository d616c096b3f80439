"""The API's side of a request's conversation."""

from typing import Annotated, Any

from fastapi import APIRouter, File, Form, UploadFile
from fastapi.encoders import jsonable_encoder

from release.web import releases
from release.web.accounts import Role
from release.web.api.models import encodable
from release.web.conversation.messages import MESSAGE_BYTES, post
from release.web.conversation.thread import Thread, newest, thread
from release.web.guard import GuardedRoute, allow
from release.web.uploads import Upload
from release.web.visit import Visiting

router = APIRouter(route_class=GuardedRoute)


@router.get("/releases/{release_id}/conversation", response_model=Thread)
@allow(Role.REQUESTER, Role.REVIEWER)
def get_conversation(visit: Visiting, release_id: str) -> Any:
    """Every version of the request, with what changed and what was said. A reviewer is told what it resembles."""
    found = thread(visit, record := releases.visible(visit, release_id))
    visit.record("viewed", "conversation", record.release_id)
    return encodable(jsonable_encoder(found))


@router.post("/releases/{release_id}/messages", status_code=201, response_model=Thread)
@allow(Role.REQUESTER, Role.REVIEWER, most_bytes=MESSAGE_BYTES)
def send_message(
    visit: Visiting,
    release_id: str,
    text: Annotated[str, Form()] = "",
    reviewers_only: Annotated[bool, Form()] = False,
    attachments: Annotated[list[UploadFile] | None, File()] = None,
) -> Any:
    """Add a reply, or a note for reviewers only, to the request's newest version."""
    uploads = [Upload(one.filename or "", one.file) for one in attachments or ()]
    post(visit, newest(visit, releases.visible(visit, release_id)), text, uploads, reviewers_only)
    return get_conversation(visit, release_id)
