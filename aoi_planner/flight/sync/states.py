"""Holds every change of an upload's state, in one table.

An upload can end without telling which mission the vehicle holds, and an autopilot without mission
ids already flies a mission while we read it back. So whether an upload is running, whether the
vehicle may hold its mission and whether we follow that mission all depend on this one state. It
changes only in `UploadStateMachine.handle`, and only by a row of `TRANSITIONS`.
"""

from enum import Enum, auto


class UploadState(Enum):
    """How far the latest upload has come."""

    SETTLED = auto()
    """It is known which mission the vehicle holds."""
    SENDING = auto()
    """Some items have yet to be sent, so the vehicle still holds its old mission."""
    SENT = auto()
    """All items have been sent, and the answer or the read-back is outstanding."""
    VERIFYING = auto()
    """The vehicle has accepted the mission without an id. We follow it, and read it back."""
    UNANSWERED = auto()
    """All items have been sent, and the transfer has ended without telling what became of them."""
    UNVERIFIED = auto()
    """The read-back of a mission that we follow has ended without a result."""
    BROKEN_OFF = auto()
    """It has failed before the last item. A report may still show that a part was stored."""
    REFUSED = auto()
    """It has failed after the last item."""
    DIFFERENT = auto()
    """The read-back of a mission that we follow has shown other items."""


class UploadEvent(Enum):
    """Anything that can change the state of an upload."""

    BEGUN = auto()
    LAST_ITEM_SENT = auto()
    ACCEPTED_WITHOUT_AN_ID = auto()
    NO_ANSWER = auto()
    FAILED = auto()
    MISSION_KNOWN = auto()
    """An id or a reading has shown which mission the vehicle holds: this one, or another."""


S, E = UploadState, UploadEvent

RUNNING = (S.SENDING, S.SENT, S.VERIFYING)
"""In these states, the transfer is under way."""
UNSETTLED = (*RUNNING, S.UNANSWERED, S.UNVERIFIED)
"""In these, the upload may yet turn out to have worked."""
FOLLOWED = (S.VERIFYING, S.UNVERIFIED, S.DIFFERENT)
"""In these, we follow the upload's mission, although no read-back has confirmed it."""
MAY_BE_STORED = (S.SENT, S.UNANSWERED, S.REFUSED, *FOLLOWED)
"""In these, the vehicle may be holding the upload's mission."""
_ENDED = tuple(state for state in UploadState if state not in RUNNING)

# fmt: off
TRANSITIONS = (
    (_ENDED,             E.BEGUN,                  S.SENDING),
    ((S.SENDING,),       E.LAST_ITEM_SENT,         S.SENT),
    ((S.SENT,),          E.ACCEPTED_WITHOUT_AN_ID, S.VERIFYING),
    ((S.SENT,),          E.NO_ANSWER,              S.UNANSWERED),
    ((S.VERIFYING,),     E.NO_ANSWER,              S.UNVERIFIED),
    ((S.SENDING,),       E.FAILED,                 S.BROKEN_OFF),
    ((S.SENT,),          E.FAILED,                 S.REFUSED),
    ((S.VERIFYING,),     E.FAILED,                 S.DIFFERENT),
    (tuple(UploadState), E.MISSION_KNOWN,          S.SETTLED),
)
"""In any of a row's first states, its event leads to its last state."""
# fmt: on

_TARGETS = {(source, event): target for sources, event, target in TRANSITIONS for source in sources}


class UploadStateMachine:
    """Holds the state of the latest upload. An event for which it has no row changes nothing."""

    def __init__(self) -> None:
        self._state = UploadState.SETTLED

    @property
    def state(self) -> UploadState:
        return self._state

    def handle(self, event: UploadEvent) -> None:
        """Change the state as the table says."""
        self._state = _TARGETS.get((self._state, event), self._state)
