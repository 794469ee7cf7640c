import os
import select
import socket
import subprocess
import sys
import time
from contextlib import closing

import pytest

from aoi_planner.autopilots import AUTOPILOTS
from aoi_planner.core.errors import InputError
from aoi_planner.flight.session import Session
from aoi_planner.flight.settings import VehicleSettings
from aoi_planner.mavlink.address import Address
from aoi_planner.mavlink.dialect import mav
from aoi_planner.mavlink.transport.codec import Codec
from aoi_planner.mavlink.transport.link import Link
from aoi_planner.mavlink.transport.ports import free_udp_port
from aoi_planner.mavlink.transport.tlog import Tlog
from support.processes import wait_for

US, THEM = Address(240, 195), Address(1, 1)


def reached(seq):
    return mav.MAVLink_mission_item_reached_message(seq)


def hear(link):
    return [message.seq for message in wait_for(lambda: link.receive(0.05), "a message", 10)]


@pytest.mark.parametrize(
    "url", ["udp:127.0.0.1:14540", "/bin/true", "log.tlog", "udpin:127.0.0.1:99999", "serial:/x"]
)
def test_only_known_connection_forms_are_opened(url):
    with pytest.raises(InputError, match="is not one of udpin:"):
        Link(url, US)


def test_udp_works_both_ways_and_a_second_listener_is_told():
    address = f"127.0.0.1:{free_udp_port()}"
    with (
        closing(Link(f"udpin:{address}", US)) as us,
        closing(Link(f"udpout:{address}", THEM)) as to,
    ):
        to.send(reached(1))
        assert hear(us) == [1]
        us.send(reached(2))
        assert hear(to) == [2]
        assert "already in use" in Link(f"udpin:{address}", US).fault


def test_a_serial_port_works_both_ways_and_skips_noise():
    far, near = os.openpty()
    with closing(Link(f"serial:{os.ttyname(near)}:57600", US)) as link:
        os.write(far, b"boot messages\r\n" + Codec(THEM).encode(reached(1)))
        assert hear(link) == [1]
        link.send(reached(2))
        assert Codec(THEM).decode(os.read(far, 100))[0].seq == 2
        os.close(far)
        wait_for(lambda: link.receive(0.05) == [] and link.fault, "the fault", 10)
    os.close(near)


def test_tcp_reconnects_after_the_other_end_closes():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        with closing(Link(f"tcp:127.0.0.1:{server.getsockname()[1]}", US)) as link:
            server.accept()[0].close()
            wait_for(lambda: link.receive(0.05) == [] and link.fault, "the fault", 10)
            wait_for(lambda: link.receive(0.05) == [] and not link.fault, "the reopening", 10)
            with server.accept()[0] as peer:
                peer.sendall(Codec(THEM).encode(reached(3)))
                assert hear(link) == [3]


def test_a_session_dials_a_tcp_relay_again_only_once_it_has_fallen_silent():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(10)
        url, settings = f"tcp:127.0.0.1:{server.getsockname()[1]}", {"link_timeout_s": 0.8}
        session = Session(url, VehicleSettings(**settings), AUTOPILOTS, lambda _: None)

        def has_dialled():
            return select.select([server], [], [], 0)[0]

        with closing(session), server.accept()[0] as first:
            first.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            talks_until_s = time.monotonic() + 1.0
            while time.monotonic() < talks_until_s:
                first.sendall(Codec(THEM).encode(reached(1)))
                session.step()
            assert not has_dialled()
            wait_for(has_dialled, "a new connection", 10, session.step)
            with server.accept()[0] as second:
                second.sendall(Codec(THEM).encode(reached(3)))
                assert (hear(session.link), session.link.fault) == ([3], None)


def test_a_tlog_holds_both_directions_and_pymavlink_reads_it(tmp_path):
    address, path = f"127.0.0.1:{free_udp_port()}", tmp_path / "flight.tlog"
    for run in (0, 10):
        with (
            closing(Link(f"udpin:{address}", US, tlog_file=str(path))) as us,
            closing(Link(f"udpout:{address}", THEM)) as them,
        ):
            them.send(reached(run + 1))
            hear(us)
            us.send(reached(run + 2))
    script = (
        "import sys; from pymavlink import mavutil as m; log = m.mavlink_connection(sys.argv[1])"
    )
    script += "\nwhile message := log.recv_match(): print(message.get_srcSystem(), message.seq)"
    read = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True)
    assert read.stdout.splitlines() == ["1 1", "240 2", "1 11", "240 12"]


def test_a_full_disk_ends_the_tlog_and_not_the_link():
    address = f"127.0.0.1:{free_udp_port()}"
    with (
        closing(Link(f"udpout:{address}", US, tlog_file="/dev/full")) as us,
        closing(Link(f"udpin:{address}", THEM)) as them,
    ):
        us.send(reached(1))
        assert hear(them) == [1]
        assert us.tlog.fault.endswith("No space left on device")


def test_a_tlog_is_rotated_between_frames_and_only_the_newest_files_stay(tmp_path):
    with closing(Tlog(str(tmp_path / "flight.tlog"), limit_mb=0.001)) as log:
        for number in range(85):
            log.record(bytes([number]) * 92)
    names = [f"flight{number}.tlog" for number in (".4", ".3", ".2", ".1", "")]
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(names)
    data = b"".join((tmp_path / name).read_bytes() for name in names)
    assert list(data[8::100]) == list(range(40, 85))
