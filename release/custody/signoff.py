"""Approve, reject, return or withdraw a pending release. What goes out is the frozen copy that was reviewed."""

import unicodedata
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from estimators.core.errors import InputError
from release.custody.frozen import freeze, frozen_files
from release.custody.governance.mandate import permit_signature
from release.custody.publish import finish, holding, marker
from release.custody.refusal import NotAllowed
from release.custody.submission import Outcome
from release.custody.transitions import TRANSITIONS, Action, obstacle, open_slot, permit
from release.report.printable import plain
from release.signing.manifest import REPORT
from release.site.home import Home
from release.site.keys import SigningKey
from release.site.ledger.book import Draft
from release.site.ledger.entries import REGISTER, Event
from release.site.ledger.records import STATE_AFTER, Record, State, records
from release.site.names import person
from release.site.reviewers import Reviewer, active_reviewer, unlock
from release.site.storage import check_destination, digests, write_file

LONGEST_REASON = 4000
LONGEST_CONDITIONS = 240  # What can still be read in the signature's box.


def approve(
    home: Home, release_id: str, name: str, passphrase: str, out: Path | None = None, conditions: str = ""
) -> Outcome:
    """Sign for one role. The last approval releases: into `out`, else into the folder that the request named.

    `conditions` are printed under the signature, so the recipient reads them.
    """
    conditions = _checked_conditions(conditions)

    def drafts(record: Record, reviewer: Reviewer | None) -> list[Draft]:
        assert reviewer is not None  # The permit has seen to that.
        key = unlock(home, reviewer, passphrase)
        return _approval(home, record, reviewer, key, _destination(record, out), conditions)

    return _act(home, release_id, Action.APPROVE, name, drafts, out)


def reject(home: Home, release_id: str, name: str, passphrase: str, reason: str, blind: bool = False) -> Outcome:
    """With `blind`, it stays pending until every role has decided, since closing it would tell the others."""
    return _close(home, release_id, Action.REJECT, name, passphrase, reason, blind)


def return_for_changes(
    home: Home, release_id: str, name: str, passphrase: str, reason: str, blind: bool = False
) -> Outcome:
    """Close this release. The requester sends a changed request, which is audited afresh under a new id."""
    return _close(home, release_id, Action.RETURN, name, passphrase, reason, blind)


def withdraw(home: Home, release_id: str, name: str, reason: str = "") -> Outcome:
    """Requesters have no key, so the caller answers for who `name` is."""
    return _close(home, release_id, Action.WITHDRAW, name, "", reason)


def obstacles(home: Home, record: Record, name: str) -> dict[Action, str | None]:
    """For each action, why this person may not take it now; None where they may."""
    reviewer = active_reviewer(home.ledger.entries(events=REGISTER), name)
    return {action: obstacle(record, action, name, reviewer) for action in Action}


def _close(
    home: Home, release_id: str, action: Action, name: str, passphrase: str, reason: str, blind: bool = False
) -> Outcome:
    reason = reason.strip()
    if action is not Action.WITHDRAW and not person(reason):
        raise InputError(f"To {action} a release, give a reason. The requester sees it, and the ledger keeps it.")
    if len(reason) > LONGEST_REASON:
        raise InputError(f"The reason has {len(reason):,} characters. Keep it to {LONGEST_REASON:,}.")

    def drafts(record: Record, reviewer: Reviewer | None) -> list[Draft]:
        closing = TRANSITIONS[record.state, action]
        if reviewer is None or action is Action.WITHDRAW:
            return [Draft(closing, record.release_id, record.requester, {"reason": reason or None})]
        unlock(home, reviewer, passphrase)
        details: dict[str, Any] = {"reason": reason, "role": reviewer.role, "certificate": reviewer.certificate}
        is_held = blind and len(record.roles) > 1
        if not (is_held or record.objections):
            return [Draft(closing, record.release_id, reviewer.name, details)]
        details |= {"action": action, "slot": open_slot(record, reviewer)}
        objected = Draft(Event.OBJECTED, record.release_id, reviewer.name, details)
        is_last = set(record.open_slots) == {details["slot"]}
        return [objected] if is_held and not is_last else [objected, _upheld(record, details | {"name": reviewer.name})]

    return _act(home, release_id, action, name, drafts)


def _upheld(record: Record, *newer: Mapping[str, Any]) -> Draft:
    """The entry that closes a release with objections. A rejection outweighs a return."""
    objections = [*map(vars, record.objections), *newer]
    gravest = max(objections, key=lambda one: one["action"] == Action.REJECT)
    details = {"reason": gravest["reason"], "role": gravest["role"], "upheld": True}
    return Draft(TRANSITIONS[record.state, Action(gravest["action"])], record.release_id, gravest["name"], details)


def _checked_conditions(text: str) -> str:
    from release.signing.stamp import columns

    text = " ".join(unicodedata.normalize("NFC", text).split())
    if plain(text) != text:
        raise InputError("The conditions hold a control character, which cannot be printed. Type them again.")
    if columns(text) > LONGEST_CONDITIONS:
        raise InputError(
            f"The conditions take the room of {columns(text):,} characters, and {LONGEST_CONDITIONS} fit under a "
            "signature. Shorten them, or name the agreement that holds them."
        )
    return text


def _act(
    home: Home,
    release_id: str,
    action: Action,
    name: str,
    drafts: Callable[[Record, Reviewer | None], list[Draft]],
    out: Path | None = None,
) -> Outcome:
    release_id = home.ledger.release(release_id).release_id
    with holding(home, release_id):
        history, unfinished = home.ledger.history(), marker(home, release_id, f"{action} {person(name)}")
        record, reviewer = records(history)[release_id], active_reviewer(history, name)
        if not (unfinished.exists() and _is_recorded(record, action, name)):
            permit(record, action, name, reviewer)
            entries = drafts(record, reviewer)
            with home.ledger.lock("site"):  # The reviewer may have been deactivated while signing.
                permit(record, action, name, active_reviewer(home.ledger.entries(events=REGISTER), name))
                if action is Action.APPROVE and not record.objections:
                    permit_signature(home, record)
                write_file(unfinished, b"")
                record = records([*history, *home.ledger.extend(entries)])[release_id]
        return finish(home, record, _destination(record, out), unfinished)


def _is_recorded(record: Record, action: Action, name: str) -> bool:
    """Whether an earlier run of this command got as far as the ledger, and nothing has overturned it."""
    if any(person(one.name) == person(name) and one.action == action for one in record.objections):
        return True
    if action is Action.APPROVE:
        is_live = record.state in (State.PENDING, State.RELEASED)
        return is_live and any(person(one.name) == person(name) for one in record.approvals)
    reached = STATE_AFTER[TRANSITIONS[State.PENDING, action]]
    return record.state is reached and person(record.decided_by or "") == person(name)


def _destination(record: Record, out: Path | None) -> Path | None:
    return out.absolute() if out else Path(record.out) if record.out else None


def _approval(
    home: Home, record: Record, reviewer: Reviewer, key: SigningKey, out: Path | None, conditions: str
) -> list[Draft]:
    from release.recipient.verify import verify_files
    from release.signing.sign import Notary  # pyHanko is slow to import, and only an approval needs it.

    slot, is_last = open_slot(record, reviewer), len(record.open_slots) == 1
    releases = is_last and not record.objections
    assert slot is not None  # The permit has seen to that.
    if out is not None and (releases or str(out) != record.out):
        check_destination(out)
    role, files = record.roles[slot], frozen_files(home, record)
    files[REPORT] = Notary(home).approve(files[REPORT], slot, role, key, conditions)
    if releases and (problems := verify_files(files, [home.trusted]).problems):
        raise NotAllowed(f"No recipient could verify this release. {problems[0]} Withdraw it, and submit it again.")
    freeze(home, record.release_id, {REPORT: files[REPORT]})
    details = {"role": role, "slot": slot, "certificate": reviewer.certificate}
    details |= {"files": digests(files), "out": out and str(out)} | ({"conditions": conditions} if conditions else {})
    approved = Draft(Event.APPROVED, record.release_id, reviewer.name, details)
    released = Draft(TRANSITIONS[record.state, Action.APPROVE], record.release_id, reviewer.name)
    return [approved, released if releases else _upheld(record)] if is_last else [approved]
