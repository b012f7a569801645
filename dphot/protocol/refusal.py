"""All that a site can say when it does not answer.

A refusal is one of these fixed reasons, and at most a name that the caller itself sent. No free
text leaves a site, so no value, row or count can.
"""

from enum import Enum

from dphot.text import quoted


class Reason(Enum):
    """The name travels. The value is what the aggregator then tells its user."""

    NOT_AGGREGATOR = "does not know this caller as the aggregator. It must `join` this federation."
    VERSION = "speaks another protocol version. Install the same release of dphot on both sides."
    FEDERATION = (
        "has pinned another federation file. Send it this one, to `dphot-party join` and restart."
    )
    MALFORMED = (
        "could not read the request. Its dphot may be too old for this study's method or keys: "
        "ask it to upgrade."
    )
    EPSILON = "allows less ε for one study. Lower epsilon, or ask it to raise max_epsilon."
    BUDGET = "has too little budget left. Lower epsilon; `dphot status` shows what is left."
    VARIABLE = "does not offer the variable {}. Leave it out, or ask the site to list it."
    UNIT = "keeps {} in another unit than the study's. Agree on one; the site can convert."
    GROUP = "does not offer {} as groups. Choose another column, or ask the site to list it."
    LEVEL = "does not offer the level {}. Check its spelling with the site."
    TOO_FEW_SITES = "wants more sites in a study. Add sites, or ask it to lower min_sites."
    TOO_FEW_PATIENTS = (
        "has too few patients for this study. Check the levels, use fewer variables, or leave "
        "the site out."
    )
    COLLUDERS = "wants protection from more colluders. Raise colluders in the study."
    EXACT_COUNTS = (
        'does not give exact group sizes. Use method = "ranks", or "contrast" with '
        'counts = "private".'
    )
    TESTED_COLUMN = (
        "reads {} from the same column as a tested variable, so it cannot also choose the "
        "patients. Leave one of them out."
    )
    SAME_COLUMN = (
        "reads {} from the same column as the variable that it is subtracted from. Check `minus`."
    )
    EXACT_TOTALS = (
        'does not give exact totals. Use method = "contrast" with noise = "sites", or ask it '
        "to set exact_totals."
    )
    PARTIAL_EXACT_TOTALS = (
        'gives exact totals only to the whole federation. Use method = "contrast" with '
        'noise = "sites", or all sites.'
    )
    SUBSET = "takes part only when all sites do. Use all sites, or ask it to set subsets."
    ISOLATING_TOTALS = (
        "will not give exact totals of {} that could isolate one site's sums: the sites have "
        'changed, or a design is within-site. Use method = "contrast" with noise = "sites", or '
        "ask it to `dphot-party approve` this study."
    )
    APPROVAL = "must approve each study. Ask it to `dphot-party approve` this one, and run again."
    OTHER_AGGREGATOR = (
        "was charged for this study under another aggregator key, or cannot tell that it was not. "
        "Ask it to `dphot-party approve` answering again, which costs nothing."
    )
    REJECTED = "has turned this study down. Ask its privacy officer what would have to change."
    NAME_USED = "has run another study, or other sites, under this name. Choose a new name."
    DATA_NOT_READY = "says that its data is not ready. It can see why with `dphot-party check`."
    READING = "has been reading its data for over a minute. Wait, or have it check the source."
    DATA_SLOW = (
        "is up, but its data source is slow to open. Its table may be locked; if it is only "
        "large, raise --timeout."
    )
    NOT_JOINED = "has no charge for this study on these sites."
    RESULT_CHANGED = "already holds another result of this study, and keeps that one."
    QUERY = "refused a query that the study does not allow."
    QUERY_CHANGED = "has answered another query in this round. Run the study under a new name."
    BAD_KEY = "could not verify the one-off key of {}."
    BAD_SHARES = "was not given one authentic share from every other site."
    ALREADY_COMBINED = "has combined another set of shares in this round."
    OUT_OF_ORDER = "was sent a message out of order."
    NO_SESSION = "keeps losing the session, as if it were restarting. Run the study again."
    BUSY = "has too many sessions open. Run the study again in a minute."
    STORAGE = "cannot write to its ledger; its disk may be full. Run again when that is mended."
    LEDGER = "has stopped, because its ledger is missing or damaged."
    INTERNAL = "failed unexpectedly. Its log says where."


APPROVABLE = (Reason.APPROVAL, Reason.ISOLATING_TOTALS, Reason.OTHER_AGGREGATOR)
"""The refusals that a person at the site can overrule."""

# The first release takes a name that it does not know for a site that is unreachable. So a later
# reason that it can meet travels behind one that it knows, and whose text shows no subject.
_STAND_INS = {
    Reason.EXACT_COUNTS: Reason.VERSION,
    Reason.OTHER_AGGREGATOR: Reason.APPROVAL,
    Reason.REJECTED: Reason.APPROVAL,
}
_DISGUISED = {f"{known.name}:{later.name}": later for later, known in _STAND_INS.items()}


class Refusal(Exception):
    """Raised at a site, and raised again at the aggregator. Its `str` is what travels."""

    def __init__(self, reason: Reason, subject: str = "") -> None:
        self.reason = reason
        self.subject = subject
        self.label = f"{reason.name}:{subject}" if subject else reason.name
        known = _STAND_INS.get(reason)
        super().__init__(f"{known.name}:{reason.name}" if known else self.label)

    @classmethod
    def from_text(cls, text: str) -> "Refusal | None":
        """The refusal whose `str` is this text, if there is one."""
        if text in _DISGUISED:
            return cls(_DISGUISED[text])
        name, _, subject = text.partition(":")
        return cls(Reason[name], subject) if name in Reason.__members__ else None

    def explain(self) -> str:
        """The rest of a sentence that starts with the site's name, and the fix."""
        return self.reason.value.format(quoted(self.subject))
