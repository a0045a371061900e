"""The fuzzy paper's experiment, at its smallest."""

from PIL import Image

from ethogym.benchmarks.experiments import fuzzy
from ethogym.controllers import bg


def test_it_writes_a_program_plots_and_verdicts(tmp_path):
    fuzzy.run(fuzzy.ExperimentSettings(generations=1, episodes=2, workers=1), tmp_path)
    assert "to_goal" in bg.load(tmp_path / "fuzzy-evolved.bg").compiled.activations
    for picture in ("fitness.png", "paths.png"):
        with Image.open(tmp_path / picture) as image:
            assert len(image.getcolors(10**6)) > 20
    lines = (tmp_path / "results.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
    verdicts = {row[0]: row[-1] for row in rows}
    assert verdicts["Listing 4 does not deliver"] == "no"
    assert verdicts["The result delivers on complex plans"] == "yes"
    assert sum(row[0] in fuzzy.SIMPLE_PLANS + fuzzy.COMPLEX_PLANS for row in rows) == 12
