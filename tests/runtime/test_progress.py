import time

from graphkit._runtime._progress import Progress


def test_the_bar_keeps_moving_after_a_new_phase_takes_it_back(capsys):
    progress = Progress(visible=True)
    for phase, fraction in (("first", 0.5), ("first", 1.0), ("second", 0.0), ("second", 0.25)):
        progress.show(phase, fraction, f"at {fraction}")
        time.sleep(0.12)
    progress.close()
    assert "at 0.25" in capsys.readouterr().err
