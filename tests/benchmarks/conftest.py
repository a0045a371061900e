import pytest

from ethogym.benchmarks.cli import main


@pytest.fixture
def ethogym(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        with pytest.raises(SystemExit) as ending:
            main(command.split())
        captured = capsys.readouterr()
        assert ending.value.code == status, captured.err
        return captured.err if status else captured.out

    return run
