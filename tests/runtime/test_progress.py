import io
import sys

from ethogym.runtime import progress as progress_module
from ethogym.runtime.progress import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_a_log_gets_a_few_plain_lines(capsys, monkeypatch):
    monkeypatch.setattr(progress_module, "SECONDS_BETWEEN_LINES", 1e9)
    with progress("Work", 100, done=40) as bar:
        for step in range(60):
            bar.advance(note=f"step {step}")
    assert capsys.readouterr() == ("", "Work: 40/100\nWork: 100/100 step 59\n")


def test_a_terminal_gets_nested_bars_whose_labels_stay_text(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "100")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress("[/outer]", 2) as outer, progress("inner", 3) as inner:
        inner.advance(3, note="[bold]")
        outer.advance()
    assert all(text in terminal.getvalue() for text in ("[/outer]", "1/2", "3/3", "[bold]"))
