import re
from pathlib import Path

from rrdwrap.config import load_config

PROJECT = Path(__file__).parents[1]
PAGES = [PROJECT / "README.md", *sorted((PROJECT / "docs").rglob("*.md"))]


def links(page):
    for target in re.findall(r"\]\(([^)\s:]+)\)", page.read_text()):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text())
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    broken = [
        f"{page.name}: {path.name}#{anchor}"
        for page in PAGES
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


def test_every_example_of_a_configuration_loads(tmp_path):
    blocks = [re.findall(r"(?s)```toml\n(.*?)```", page.read_text()) for page in PAGES]
    examples = [text for texts in blocks for text in texts if "entry-points" not in text]
    assert len(examples) > 20
    for text in examples:
        (tmp_path / "example.toml").write_text(text)
        load_config(tmp_path / "example.toml")


def test_the_index_leads_to_every_page_and_some_page_to_every_picture():
    index = PROJECT / "docs/README.md"
    assert set(PAGES[1:]) - {index} - {path for path, _ in links(index)} == set()
    linked = {path for page in PAGES for path, _ in links(page)}
    assert set((PROJECT / "docs/images").iterdir()) - linked == set()
