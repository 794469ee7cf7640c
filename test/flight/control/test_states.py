"""The safety rules that the control table must keep, whatever rows are added to it."""

import re
from itertools import product
from pathlib import Path

import pytest

from aoi_planner.flight.control.states import (
    PERMISSIONS,
    TRANSITIONS,
    ControlEvent,
    ControlState,
    ControlStateMachine,
)
from aoi_planner.flight.sync.permission import WritePermission

S, E = ControlState, ControlEvent
STARTS = {E.OPERATOR_START, E.OPERATOR_START_OF_SPARE}
RESUMES = {E.OUR_MISSION, E.UNREAD_MISSION}
DISARMED = {E.DISARMED, E.DISARMED_AFTER_MISSION, E.DISARMED_IN_FAILSAFE}
ARMED = {E.FAILSAFE, E.OUR_MISSION, E.UNREAD_MISSION, E.FOREIGN_MISSION, E.HOLD, E.RETURN}
ARMED |= {E.RETURN_AFTER_MISSION, E.LAND, E.OTHER_MODE}
WAY_TO = {
    S.ON_GROUND: [],
    S.CHECKING: [E.UNREAD_MISSION],
    S.FLYING: [E.OPERATOR_START],
    S.PAUSING: [E.OPERATOR_START, E.REJECTED],
    S.PAUSED: [E.OPERATOR_START, E.OPERATOR_PAUSE],
    S.RETURNING: [E.OPERATOR_START, E.OPERATOR_RETURN],
    S.INTERRUPTED: [E.OPERATOR_START, E.HOLD],
    S.YIELDED: [E.FAILSAFE],
}


def after(state, event):
    machine = ControlStateMachine()
    for step in WAY_TO[state]:
        machine.handle(step, "")
    assert machine.state is state
    machine.handle(event, "")
    return machine.state


def may_write(state):
    return PERMISSIONS[state] >= WritePermission.WRITE


def test_no_state_has_two_rows_for_one_event_and_every_event_has_a_row():
    pairs = [pair for row in TRANSITIONS for pair in product(row.sources, row.events)]
    assert len(pairs) == len(set(pairs))
    assert {event for _, event in pairs} == set(E)


def test_only_the_operators_start_or_a_resumed_mission_ends_a_yield():
    assert {event for event in E if after(S.YIELDED, event) is not S.YIELDED} == STARTS | RESUMES


@pytest.mark.parametrize("state", S)
def test_a_resumed_mission_is_read_before_anything_is_written(state):
    assert after(state, E.UNREAD_MISSION) is S.CHECKING


def test_only_proof_of_the_autopilots_own_doing_ends_an_interruption():
    ends = {e for e in E if after(S.INTERRUPTED, e) not in (S.INTERRUPTED, S.YIELDED)}
    proofs = {E.REJECTED_AND_HOLDING, E.RETURN_AFTER_MISSION, E.DISARMED_AFTER_MISSION}
    assert ends == STARTS | RESUMES | proofs


@pytest.mark.parametrize("state", S)
def test_a_takeover_always_yields(state):
    for event in (E.FAILSAFE, E.OTHER_MODE, E.FOREIGN_MISSION, E.FOREIGN_UPLOAD):
        assert after(state, event) is S.YIELDED
    assert after(state, E.REQUEST_OVERRULED) is S.YIELDED


def test_each_state_lasts_only_while_the_heartbeat_shows_what_it_expects():
    lasts = {s: {e for e in ARMED | DISARMED if after(s, e) is s} for s in S if s is not S.YIELDED}
    assert lasts == {
        S.ON_GROUND: DISARMED,
        S.CHECKING: {E.UNREAD_MISSION},
        S.FLYING: {E.OUR_MISSION},
        S.PAUSING: set(),
        S.PAUSED: {E.HOLD},
        S.RETURNING: {E.RETURN, E.RETURN_AFTER_MISSION, E.LAND},
        S.INTERRUPTED: {E.HOLD, E.RETURN, E.DISARMED},
    }


def test_we_write_to_an_armed_vehicle_only_on_our_mission_or_in_our_own_pause():
    writing = {(s, e) for s, e in product(S, ARMED) if may_write(after(s, e))}
    assert writing == {
        *product(S, [E.OUR_MISSION]),
        *product([S.PAUSING, S.PAUSED], [E.HOLD]),
    }


@pytest.mark.parametrize("state", [S.CHECKING, S.INTERRUPTED, S.YIELDED])
def test_a_pause_or_a_return_does_not_make_the_mission_ours(state):
    assert after(state, E.OPERATOR_PAUSE) is after(state, E.OPERATOR_RETURN) is S.YIELDED


def test_an_event_without_a_row_keeps_the_reason():
    machine = ControlStateMachine()
    machine.handle(E.FAILSAFE, "the first cause")
    machine.handle(E.DISARMED, "a later one")
    assert machine.reason == "the first cause"


def test_the_diagram_in_the_docs_has_the_arrows_of_the_table():
    page = (Path(__file__).parents[3] / "docs/control.md").read_text()
    arrows = set()
    for sources, _, target in TRANSITIONS:
        if len(sources) == len(S) or target is S.YIELDED:
            arrows.add(("ANY", target.name))
        else:
            arrows |= {(source.name, target.name) for source in sources if source is not target}
    assert set(re.findall(r"(\w+) --> (\w+):", page)) == arrows


def test_each_change_of_state_is_recorded_with_its_cause(caplog):
    machine = ControlStateMachine()
    with caplog.at_level("INFO", "aoi_planner.record"):
        machine.handle(E.FAILSAFE, "the first cause")
        machine.handle(E.FOREIGN_UPLOAD, "no change")
    assert caplog.messages == ["control: ON_GROUND -> YIELDED: the first cause"]
