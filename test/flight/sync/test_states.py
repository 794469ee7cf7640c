import pytest

from aoi_planner.flight.sync import states
from aoi_planner.flight.sync.states import UploadEvent as E
from aoi_planner.flight.sync.states import UploadStateMachine

SENT = E.BEGUN, E.LAST_ITEM_SENT


@pytest.mark.parametrize(
    ("events", "groups"),
    [
        ((), ""),
        ((E.BEGUN,), "RUNNING UNSETTLED"),
        ((E.BEGUN, E.FAILED), ""),
        (SENT, "RUNNING UNSETTLED MAY_BE_STORED"),
        ((*SENT, E.NO_ANSWER), "UNSETTLED MAY_BE_STORED"),
        ((*SENT, E.FAILED), "MAY_BE_STORED"),
        ((*SENT, E.ACCEPTED_WITHOUT_AN_ID), "RUNNING UNSETTLED MAY_BE_STORED FOLLOWED"),
        ((*SENT, E.ACCEPTED_WITHOUT_AN_ID, E.NO_ANSWER), "UNSETTLED MAY_BE_STORED FOLLOWED"),
        ((*SENT, E.ACCEPTED_WITHOUT_AN_ID, E.FAILED), "MAY_BE_STORED FOLLOWED"),
        ((*SENT, E.NO_ANSWER, E.MISSION_KNOWN), ""),
        ((*SENT, E.NO_ANSWER, E.BEGUN), "RUNNING UNSETTLED"),
    ],
)
def test_what_is_known_of_an_upload_follows_from_its_events(events, groups):
    machine = UploadStateMachine()
    for event in events:
        machine.handle(event)
    names = ("RUNNING", "UNSETTLED", "MAY_BE_STORED", "FOLLOWED")
    assert [name for name in names if machine.state in getattr(states, name)] == groups.split()


def test_no_state_and_event_have_two_rows():
    pairs = [(source, event) for sources, event, _ in states.TRANSITIONS for source in sources]
    assert len(pairs) == len(set(pairs))
