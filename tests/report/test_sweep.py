import json
from pathlib import Path

import numpy as np
import pytest

from hpcopt.report.page import write_report
from hpcopt.report.sweep import draw_sweep
from tests.report.folders import Page, make_run

RUNS = [
    {"folder": "11GHz", "frequency": 1.1e10, "status": "interrupted", "metrics": {"directivity_dbi": None}},
    {"folder": "10.3GHz", "frequency": 1.03e10, "status": "finished", "metrics": {"directivity_dbi": 17.5}},
    {"folder": "12GHz", "frequency": 1.2e10, "status": "finished", "metrics": {"directivity_dbi": 19.0}},
]


def write_sweep(runs):
    for name in ("10.3GHz", "12GHz"):
        make_run(f"top/{name}")
    Path("top/result.json").write_text(json.dumps({"status": "interrupted", "warnings": ["<b>"], "runs": runs}))


def test_the_index_links_to_a_report_of_each_run_that_there_is():
    write_sweep(RUNS)
    pages = ["10.3GHz/report.html", "12GHz/report.html"]
    assert write_report(Path("top"), pytest.fail) == ["report.html", "report-frequency.png", *pages]
    page = Page("top")
    assert page.values("href") == [*pages, "result.json"]
    assert all(words in page.text for words in ("10.3 GHzfinished17.50 dBi", "11 GHz has no report", "<b>"))
    assert "Residual of the fit" in Page("top/12GHz").text


def test_a_missing_value_is_a_gap_in_the_line():
    line = draw_sweep([RUNS[1], RUNS[0], RUNS[2]], ["directivity_dbi"]).figure.axes[0].lines[0]
    np.testing.assert_equal(line.get_xydata(), [[10.3, 17.5], [11, np.nan], [12, 19]])


@pytest.mark.parametrize("name", ["../other", "..", "", 5])
def test_nothing_is_written_outside_the_folder(cli, name):
    other = make_run("other")
    write_sweep([RUNS[0] | {"folder": name}])
    cli("report", "top").refused("result.json", "damaged")
    assert not (other / "report.html").exists()
