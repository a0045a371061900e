from ethogym.runtime import timing


def test_a_part_within_another_counts_once(monkeypatch, capsys):
    clock = []
    monkeypatch.setattr(timing.time, "perf_counter", lambda: sum(clock))
    for _ in range(2):  # The second run starts from nothing.
        with timing.time_report():
            clock.append(10)
            with timing.timed("simulator"):
                clock.append(20)
                with timing.timed("teacher"):
                    clock.append(30)
            with timing.timed("updates"):
                clock.append(140)
    assert capsys.readouterr().err.splitlines()[-1] == (
        "Time: 200 s. Of that, simulator 10%, teacher 15%, updates 70%, the rest 5%"
    )
