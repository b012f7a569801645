"""Sending a result to the sites that took part. No failure here costs the analyst the result."""

import dataclasses
import json

from aggregator.run.contact import Contact
from aggregator.run.rounds import Progress
from aggregator.run.store import Store
from aggregator.transport.calling import Failure, NoAnswer, explain
from dphot.protocol.messages import VERSION
from dphot.protocol.refusal import Reason
from dphot.results.reading import AnyResult
from dphot.results.result import Result
from dphot.storage.database import StorageError
from dphot.transport.tls import MAX_MESSAGE_BYTES
from dphot.v1 import party_pb2 as pb

# A stored result is shown even when every site is down, and should not keep its reader waiting.
_MOST_SECONDS = 3
_ROOM = MAX_MESSAGE_BYTES - 4096


def deliver(contact: Contact, store: Store, result: AnyResult, progress: Progress) -> None:
    """Only to certificates that took part: another hospital may have taken a site's name."""
    owed = store.undelivered(result.study)
    sites = [s for s in contact.membership.by_name.values() if owed.get(s.name) == s.certificate]
    if not sites:
        return
    request = pb.DeliverRequest(
        version=VERSION,
        federation=contact.membership.fingerprint,
        study=result.study,
        result=_text(result),
    )
    brief = dataclasses.replace(contact, timeout=min(contact.timeout, _MOST_SECONDS))
    answers, failures = brief.each(sites, lambda link: link.call("Deliver", request))
    for name, failure in failures.items():
        progress(f"warning: the result has not reached {name}, which {_why(failure)}")
    if answers:
        progress(f"Sent the result to {', '.join(answers)}.")
        try:
            store.mark_delivered(result.study, list(answers))
        except StorageError as error:
            progress(f"warning: {error}")


def _text(result: AnyResult) -> str:
    """`paper`'s matrices outgrow a message at about 150 variables, and a result may lack them."""
    text = json.dumps(result.to_dict(), separators=(",", ":"))
    if len(text) <= _ROOM or not isinstance(result, Result):
        return text
    lighter = dataclasses.replace(result, means=None, covariances=None)
    return json.dumps(lighter.to_dict(), separators=(",", ":"))


def _why(failure: Failure) -> str:
    if isinstance(failure, NoAnswer):
        return f"{failure} Running the study again sends it, at no cost."
    if failure.reason is Reason.VERSION:
        return "runs a dphot that takes no results. Once it upgrades, run the study again."
    return explain(failure)
