"""The examples of the pages on stability and paths, as they are written."""

import json
from pathlib import Path

import pytest

from tests.examples.manual import blocks, commands, page, table


def test_the_saddle_of_the_page_on_stability(command):
    Path("both.yaml").write_text(blocks("stability", "yaml")[0])
    printed = [command(line) for line in commands("stability")]
    assert blocks("stability", "text")[0] in printed[0]


@pytest.mark.slow
def test_the_slit_of_the_page_on_paths(command):
    Path("slit.yaml").write_text(blocks("paths", "yaml")[0])
    for line in commands("paths")[:3]:
        command(line)
    names = {}
    exec(blocks("paths", "python")[0], names)
    assert f"is {names['found'].barrier:.5f} kT" in page("paths")


@pytest.mark.slow
@pytest.mark.parametrize(("line", "chi_n"), [(5, 25), (6, 20), (7, 30)])
def test_the_dislocations_of_the_page_on_paths(command, line, chi_n):
    for each in 3, 4, line:
        command(commands("paths")[each])
    summary = json.loads(Path(f"results/chi{chi_n}/summary.json").read_text())
    assert (summary["saddle_index"], len(summary["minima"]), summary["warnings"]) == (1, 1, [])
    assert f"{1000 * summary['barrier']:.1f}" == table("paths", "χN")[str(chi_n)]
