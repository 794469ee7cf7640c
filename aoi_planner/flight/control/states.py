"""Holds every change of control state, in one table.

The control state says who is in control of the vehicle, and so whether we may write its mission.
It changes only in `ControlStateMachine.handle`, and only by a row of `TRANSITIONS`. An event for
which the present state has no row changes nothing. `docs/control.md` draws the table, and a test
keeps that drawing true.

No state sends a command to the vehicle. Only an `OperatorRequest` arms it or changes its mode.
"""

from enum import Enum, auto
from typing import NamedTuple

from aoi_planner.flight.record import RECORD
from aoi_planner.flight.sync.permission import WritePermission


class ControlState(Enum):
    """Who is in control of the vehicle, and what it is doing."""

    ON_GROUND = auto()
    """It is disarmed, and nobody has taken it from us."""
    CHECKING = auto()
    """We have found it flying a mission, and are reading that to learn whether it is ours."""
    FLYING = auto()
    """It is flying our mission."""
    PAUSING = auto()
    """The autopilot has rejected our mission in flight, and is switching to Hold mode by itself.
    One more heartbeat may still show Mission mode, and must not be taken for a resume."""
    PAUSED = auto()
    """It is holding, at the operator's request or after a rejection."""
    RETURNING = auto()
    """It is returning, at the operator's request or because the mission is over."""
    INTERRUPTED = auto()
    """It has left our mission in a way that the autopilot may have caused itself, because the
    mission was over or was rejected. Until a late report proves that, this counts as a takeover."""
    YIELDED = auto()
    """A pilot, a ground station or a failsafe has taken over. That lasts until the operator
    starts the vehicle, or someone puts it back into Mission mode on our own unchanged mission."""


class ControlEvent(Enum):
    """Anything that can change the control state."""

    # Each heartbeat is exactly one of these. `heartbeats.py` decides which.
    DISARMED = auto()
    DISARMED_AFTER_MISSION = auto()
    DISARMED_IN_FAILSAFE = auto()
    FAILSAFE = auto()
    OUR_MISSION = auto()
    UNREAD_MISSION = auto()
    FOREIGN_MISSION = auto()
    HOLD = auto()
    RETURN = auto()
    RETURN_AFTER_MISSION = auto()
    LAND = auto()
    OTHER_MODE = auto()

    # These come from the autopilot's reports about its mission.
    FOREIGN_UPLOAD = auto()
    REJECTED = auto()
    REJECTED_AND_HOLDING = auto()

    # These end a request of the operator.
    OPERATOR_START = auto()
    """The vehicle flies a mission of ours on request: the patrol, or the way home."""
    OPERATOR_PAUSE = auto()
    OPERATOR_RETURN = auto()
    OPERATOR_START_OF_SPARE = auto()
    """A spare drone has nothing to fly, but a request to start it still hands it back to us."""
    REQUEST_OVERRULED = auto()


class Transition(NamedTuple):
    """In any of the `sources`, any of the `events` leads to the `target`."""

    sources: tuple[ControlState, ...]
    events: tuple[ControlEvent, ...]
    target: ControlState


S, E = ControlState, ControlEvent

_ANY = tuple(ControlState)
_NOT_YIELDED = tuple(state for state in ControlState if state is not S.YIELDED)
_OURS = (S.ON_GROUND, S.FLYING, S.PAUSING, S.PAUSED, S.RETURNING)
NOT_OURS = (S.CHECKING, S.INTERRUPTED, S.YIELDED)
TAKEN_OVER = (S.INTERRUPTED, S.YIELDED)
_ANY_DISARMED = (E.DISARMED, E.DISARMED_AFTER_MISSION, E.DISARMED_IN_FAILSAFE)
_ANY_RETURN = (E.RETURN, E.RETURN_AFTER_MISSION)

# fmt: off
TRANSITIONS = tuple(Transition(*row) for row in (
    # The vehicle has done what the operator asked. Only Mission mode hands its mission to us.
    (_ANY,       (E.OPERATOR_START,),                   S.FLYING),
    (_ANY,       (E.OPERATOR_START_OF_SPARE,),          S.ON_GROUND),
    (_OURS,      (E.OPERATOR_PAUSE,),                   S.PAUSED),
    (_OURS,      (E.OPERATOR_RETURN,),                  S.RETURNING),
    (NOT_OURS,   (E.OPERATOR_PAUSE, E.OPERATOR_RETURN), S.YIELDED),

    # Someone else has taken over.
    (_ANY,                                           (E.FOREIGN_UPLOAD, E.REQUEST_OVERRULED),       S.YIELDED),
    (_NOT_YIELDED,                                   (E.FAILSAFE, E.OTHER_MODE, E.FOREIGN_MISSION), S.YIELDED),
    ((S.ON_GROUND, S.CHECKING, S.RETURNING),         (E.HOLD,),                                     S.YIELDED),
    ((S.ON_GROUND, S.CHECKING, S.PAUSING, S.PAUSED), (*_ANY_RETURN, E.LAND),                        S.YIELDED),
    ((S.FLYING, S.INTERRUPTED),                      (E.LAND, E.DISARMED_IN_FAILSAFE),              S.YIELDED),

    # Someone else has taken over, unless a report that is still on its way explains it.
    ((S.FLYING,), (E.HOLD, E.RETURN, E.DISARMED), S.INTERRUPTED),

    # Someone else has started or resumed the mission, which hands the vehicle to us if it is ours.
    ((S.ON_GROUND, S.PAUSED, S.RETURNING, *NOT_OURS),  (E.OUR_MISSION,),    S.FLYING),
    (_ANY,                                             (E.UNREAD_MISSION,), S.CHECKING),

    # The autopilot has rejected the mission. A good one goes back, but only the operator resumes.
    ((S.FLYING,),      (E.REJECTED, E.REJECTED_AND_HOLDING), S.PAUSING),
    ((S.PAUSING,),     (E.HOLD, E.OUR_MISSION),              S.PAUSED),
    ((S.INTERRUPTED,), (E.REJECTED_AND_HOLDING,),            S.PAUSED),

    # The flight ends.
    ((S.FLYING, S.INTERRUPTED),                      (E.RETURN_AFTER_MISSION,),   S.RETURNING),
    ((S.FLYING, S.INTERRUPTED),                      (E.DISARMED_AFTER_MISSION,), S.ON_GROUND),
    ((S.CHECKING, S.PAUSING, S.PAUSED, S.RETURNING), _ANY_DISARMED,               S.ON_GROUND),
))

PERMISSIONS = {
    S.ON_GROUND:   WritePermission.WRITE,
    S.CHECKING:    WritePermission.READ,
    S.FLYING:      WritePermission.WRITE,
    S.PAUSING:     WritePermission.WRITE,
    S.PAUSED:      WritePermission.WRITE,
    S.RETURNING:   WritePermission.NONE,
    S.INTERRUPTED: WritePermission.NONE,
    S.YIELDED:     WritePermission.NONE,
}
"""What `MissionSync` may do in each state, while the link is up and no request is pending."""
# fmt: on

_TARGETS = {
    (source, event): row.target
    for row in TRANSITIONS
    for source in row.sources
    for event in row.events
}


class ControlStateMachine:
    """Holds the control state of one vehicle, and the reason for its latest change."""

    def __init__(self) -> None:
        self._state = ControlState.ON_GROUND
        self._reason = ""

    @property
    def state(self) -> ControlState:
        return self._state

    @property
    def reason(self) -> str:
        return self._reason

    def handle(self, event: ControlEvent, reason: str) -> None:
        """Change the state as the table says. `reason` tells the operator why it has changed."""
        if target := _TARGETS.get((self._state, event)):
            if target is not self._state:
                RECORD.info("control: %s -> %s: %s", self._state.name, target.name, reason)
            self._state, self._reason = target, reason
