import re

import pytest

from hpcopt.job.messages import known_keys
from hpcopt.job.settings import job_model
from hpcopt.problems import PROBLEMS
from tests.launching import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def documented_keys(kind):
    tables, keys = [], set()
    for line in (ROOT / "docs/job-file.md").read_text().splitlines():
        if line.startswith("#"):
            kinds = re.findall(r"`(\w+)`", line)
            tables = [f"{name}." for name in re.findall(r"`\[(.*?)\]`", line)] or [""]
            tables = [] if kinds and kind not in kinds else tables
        elif key := re.match(r"\| `([\w.-]+)` \|", line):
            keys |= {table + key[1] for table in tables}
    return keys


@pytest.mark.parametrize("kind", PROBLEMS)
def test_the_job_file_reference_lists_exactly_the_keys_there_are(kind):
    keys = known_keys(job_model(PROBLEMS[kind].settings_type))
    leaves = {key for key in keys if not any(other.startswith(f"{key}.") for other in keys)}
    assert leaves <= documented_keys(kind) <= set(keys)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
