import re

from pipeline.api.reference import reference
from pipeline.api.workflow import is_experiment, read_table, shipped
from sls_runtime import VERSION
from tests.support import ROOT

PAGES = [*ROOT.glob("*.md"), *(ROOT / "docs").glob("*.md")]


def test_the_reference_is_current():
    stored = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert stored == reference(), "run: python -m pipeline.api.reference > docs/reference.md"


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / target).exists(), (page.name, target)


def test_links_to_sections_lead_to_a_heading():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#]*)#([^)]+)", page.read_text(encoding="utf-8")):
            text = (page.parent / (target or page.name)).read_text(encoding="utf-8")
            headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
            assert anchor in anchors, (page.name, target, anchor)


def test_every_experiment_is_in_the_docs():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    for name, path in shipped().items():
        assert not is_experiment(read_table(path)) or f"bench {name}" in text


def test_the_reference_has_a_default_for_every_parameter():
    rows = [line.split("|") for line in reference().splitlines() if line.startswith("| `")]
    assert rows and all(row[2].strip() and "default" not in row[4].lower() for row in rows)


def test_the_version_is_the_same_everywhere():
    marks = {
        "pyproject.toml": f'version = "{VERSION}"',
        "CITATION.cff": f"version: {VERSION}\n",
        "CHANGELOG.md": f"## {VERSION}\n",
        "README.md": f"sls_pipeline-{VERSION}-",
    }
    for name, mark in marks.items():
        assert mark in (ROOT / name).read_text(encoding="utf-8"), name
