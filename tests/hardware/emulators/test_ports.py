import subprocess
import sys
from random import Random

import pytest

FORWARD = b"$K3DRV,REQ,CTRL,14401,14401"
DATA = b"$K3DRV,REQ,DATA"


def near(*values):
    return pytest.approx(values, abs=0.002)


def test_grits_takes_and_gives_the_right_wheel_first(bench):
    b = bench()
    assert b.ask(b"$K3DRV,REQ,CTRL,14401,7200") == b"$K3DRV,CTRL,RES"
    b.wait(1.045)
    assert b.ask(DATA) == b"$K3DRV,RES,DATA,IR,11,0,0,0,0,0,0,0,0,0,0,0,ENC,2,2160,1080"
    assert b.motion()[1] == pytest.approx(0.05 / 0.08841, rel=1e-3)


def test_grits_init_zeroes_the_encoders_and_leaves_the_wheels_turning(bench):
    b = bench()
    assert b.ask(FORWARD) == b"$K3DRV,CTRL,RES"
    b.wait(1)
    assert b.ask(b"$K3DRV,REQ,INIT") == b"$K3DRV,RES,INIT"
    assert b.ask(DATA).endswith(b",ENC,2,11,11")  # 5 ms at 0.1 m/s


def test_grits_answers_bad_requests_with_junk_or_its_last_reply(bench):
    b = bench()
    assert not b.ask(DATA + b"\n").startswith(b"$K3DRV")
    assert b.ask(FORWARD + b"\n") == b"$K3DRV,CTRL,RES"
    for bad in DATA + b"\n", b"$K3DRV,REQ,INIT\n", b"$K3DRV,REQ,CTRL,0", b"hello":
        assert b.ask(bad) == b"$K3DRV,CTRL,RES"
    assert b.motion() == near(0.1, 0)


def test_grits_stops_after_two_silent_seconds_and_any_clients_poll_counts(bench):
    b = bench()
    b.tell(FORWARD)
    b.wait(1)
    assert b.ask(DATA, b.udp(b.address.port)).startswith(b"$K3DRV,RES,DATA")
    b.wait(5)
    assert b.pose.x == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("model", "link", "dialogue"),
    [
        ("khepera3-fw2", "serial", "B b,2,1 D,l14401,l-7200 d E e,14401,-7200 M m E e,0,0 I,l0,l0 i R r,0,0"),
        ("khepera3-fw3", "serial", "B b,3,1 V,0 v,7,4000 I,l500,l480 i R r,500,480 Y $ b $"),
        ("khepera3-fw3", "serial", "D,-500,-500 d E e,500,500 D,l000000123,l1 d E e,12,1"),
        ("khepera3-fw3", "serial", "P,l500,l-480 p R r,500,-480 Z z N n,0,0,0,0,0,0,0,0,0,0,0,3005"),
        ("khepera4", "serial", "B b,B,5 V,0 v,7400 D,147,-74 d P,10 p E e,147,-74 D,l500,l500 d E e,0,0"),
        ("khepera4", "serial", "D,9,9 d M m I i R r,0,0 D,9,9 d Z z E e,0,0 N n,0,0,0,0,0,0,0,0,0,0,0,0"),
        ("khepera4", "tcp", "B b,B,5 V,0 v,3200 E ? I ? M ? D,l5,l5 d,err r r,0,0 Z z"),
        ("khepera4", "tcp", "D,100,-100 d R r,5001,-5001 G g,1000,1000,1000,1000,1000"),
    ],
)
def test_each_dialect_answers_as_its_server_does(bench, model, link, dialogue):
    b = bench(model, link)
    words = dialogue.encode().split()
    for request, reply in zip(words[::2], words[1::2], strict=True):
        assert b.ask(request + b"\n") == reply + b"\r\n"
        b.wait(3)


@pytest.mark.parametrize("link", ["serial", "tcp"])
def test_ascii_takes_the_left_wheel_first_from_a_request_in_pieces(bench, link):
    b = bench("khepera4", link)
    b.tell(b"\nD,147,")
    assert b.ask(b"-147\n") == b"d\r\n"
    assert b.motion()[1] == pytest.approx(-2 * 0.147 * 0.678181 / 0.1054, rel=1e-3)


def test_serial_throws_away_what_follows_a_request(bench):
    b = bench("khepera4", "serial")
    assert b.ask(b"B\nD,100,100\n") == b"b,B,5\r\n"
    assert b.motion() == (0, 0)
    assert b.silent()


def test_a_reply_on_a_stream_comes_in_two_pieces(bench):
    b = bench("khepera4", "serial")
    b.tell(b"B\n")
    b.wait(0.0025)
    assert b.read() == b"b,B"
    b.wait(0.001)
    assert b.read() == b",5\r\n"


def test_a_serial_robot_drives_on_after_its_client_is_killed_until_another_stops_it(bench):
    b = bench("khepera3-fw2", "serial")
    b.client.close()
    script = "import os, sys; os.write(os.open(sys.argv[1], os.O_RDWR), b'D,l14401,l14401\\n'); input()"
    with subprocess.Popen([sys.executable, "-c", script, b.address.path], stdin=subprocess.PIPE) as client:
        b.hear()
        client.kill()
    b.wait(10)
    assert b.motion() == near(0.1, 0)
    b.client = b.open()
    b.client.write(b"D,l0,l0\n")
    b.hear()
    assert b.motion() == near(0, 0)


def test_tcp_stops_after_half_a_second_without_any_command(bench):
    b = bench("khepera4", "tcp")
    b.tell(b"D,100,100\n")
    b.wait(0.4)
    b.tell(b"Y\n")
    b.wait(2)
    assert b.pose.x == pytest.approx(0.9 * 0.0678181)


def test_tcp_serves_one_client_at_a_time_and_stops_when_it_leaves(bench):
    b = bench("khepera4", "tcp")
    b.tell(b"D,100,100\n")
    second = b.open()
    second.send(b"B\n")
    b.wait(0.1)
    assert b.silent(second)
    b.client.close()
    for _ in "leaves", "accepted", "asks":
        b.hear()
    b.wait(2)
    assert b.read(second).startswith(b"b,B")
    assert b.pose.x == pytest.approx(0.1 * 0.0678181)


def test_a_cut_link_loses_requests_until_it_is_back(bench):
    b = bench("khepera4", "serial")
    b.ask(b"D,147,147\n")
    b.lab.cut_link("a", 1)
    b.tell(b"D,0,0\n")
    b.wait(1.1)
    assert b.silent()
    assert b.ask(b"E\n") == b"e,147,147\r\n"


def test_a_short_outage_does_not_end_a_longer_one(bench):
    b = bench("khepera4", "serial")
    b.lab.cut_link("a", 5)
    b.lab.cut_link("a", 1)
    b.wait(2)
    b.tell(b"E\n")
    b.wait(0.1)
    assert b.silent()


def test_a_garbled_reply_hides_a_command_that_was_obeyed(bench):
    b = bench(garble=1)
    assert not b.ask(FORWARD).isascii()
    assert b.motion() == near(0.1, 0)


@pytest.mark.parametrize(("model", "link"), [("khepera3-fw3", "serial"), ("khepera4", "tcp")])
def test_noise_on_the_line_does_not_end_a_server(bench, model, link):
    b = bench(model, link)
    random = Random(0)
    for _ in range(100):
        b.ask(random.choice([b"D,", b"P,", b"I,", b"\xff"]) + bytes(random.choices(b"l,-99\0", k=30)) + b"\n")
    b.ask(b"D," + b"9" * 900 + b",1\n")
    assert b.ask(b"B\n").startswith(b"b,")
