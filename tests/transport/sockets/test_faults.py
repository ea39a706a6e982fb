import itertools

import pytest

from nearfar.transport.sockets.faults import Channel, Conditions

COUNT = 20_000


def passed(**conditions):
    channel = Channel(Conditions(**conditions), 0, "a", None)
    for number in range(COUNT):
        channel.send(number.to_bytes(8), number * 0.02)
    return [int.from_bytes(data) for data in channel.deliver(1e9)]


@pytest.mark.parametrize(("burst", "run"), [(None, 1 / 0.7), (10, 10)])
def test_losses_have_the_share_and_the_burst_length_asked_for(burst, run):
    arrived = passed(loss=0.3, burst=burst)
    gaps = [b - a - 1 for a, b in itertools.pairwise(arrived) if b > a + 1]
    assert 1 - len(arrived) / COUNT == pytest.approx(0.3, abs=0.03)
    assert sum(gaps) / len(gaps) == pytest.approx(run, rel=0.1)


def test_messages_are_repeated_corrupted_and_reordered_as_asked():
    assert len(passed(duplicate=0.2)) / COUNT == pytest.approx(1.2, abs=0.02)
    assert sum(a != b for a, b in enumerate(passed(corrupt=0.1))) / COUNT == pytest.approx(0.1, abs=0.02)
    assert list(range(COUNT)) == sorted(passed(jitter=0.1)) != passed(jitter=0.1)


def test_a_message_takes_the_delay_plus_up_to_the_jitter():
    channel = Channel(Conditions(delay=0.06, jitter=0.08), 0, "a", None)
    for _ in range(1000):
        channel.send(b"x", 1.0)
    assert [len(channel.deliver(t)) for t in (1.059, 1.1, 1.14)] == pytest.approx([0, 500, 500], rel=0.1)


def test_a_cut_loses_what_is_sent_and_what_is_on_its_way():
    channel = Channel(Conditions(delay=1), 0, "a", None)
    channel.send(b"flying", 0)
    channel.cut = True
    channel.send(b"sent", 1)
    assert not channel.deliver(1.5)
    channel.cut = False
    assert not channel.deliver(9)
