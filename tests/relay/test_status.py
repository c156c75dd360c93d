from vickrey_chain.relay.status import FREE_REPEATS, SECONDS_PER_REPEAT, StatusThrottle


def test_a_day_of_flapping_is_a_few_lines_an_hour_and_ends_on_the_truth():
    told, now = [], 0
    status = StatusThrottle(told.append, lambda: now)
    while (now := now + 10) < 86_400:
        status.connected("up")
        status.report("down")
    assert len(told) <= 2 + FREE_REPEATS + 86_400 / SECONDS_PER_REPEAT
    status.report("something new")
    assert told[-1] == "something new"
    status.connected("up")
    now += SECONDS_PER_REPEAT
    status.catch_up()
    assert told[-1] == "up"


def test_a_lasting_trouble_is_told_once():
    told = []
    status = StatusThrottle(told.append)
    for _ in range(100):
        status.report("one is down")
        status.report("another is down")
    assert told == ["one is down", "another is down"]
