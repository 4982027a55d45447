"""What the manual says of the code is so."""

import re
import shlex
import tomllib
from importlib import import_module
from itertools import pairwise

import nbformat
import pytest

from duecare.jobs.config import Config, read_config
from tests.docs.manual import NOTEBOOKS, PAGES, README, ROOT, find_command, prose

DOCS = ROOT / "docs"
LINK = re.compile(r"\[([^\[\]]*)\]\(([^)\s]+)\)")


def words_of(page):
    if page.suffix == ".md":
        return prose(page)
    return "\n".join(cell.source for cell in nbformat.read(page, 4).cells if cell.cell_type == "markdown")


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def rows(page):
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in prose(page).splitlines() if line[:1] == "|"]


@pytest.mark.parametrize("page", PAGES + NOTEBOOKS, ids=lambda page: page.name)
def test_links_lead_to_files_headings_and_functions_that_exist(page):
    broken = []
    for label, target in LINK.findall(words_of(page)):
        if target.startswith("https://"):
            continue
        path, _, anchor = target.partition("#")
        file = page.parent / path if path else page
        if not file.exists() or (anchor and anchor not in anchors(file)):
            broken.append(target)
        elif file.suffix == ".py" and (name := re.fullmatch(r"`(\w+)`", label)):
            broken += [] if re.search(rf"^(def|class) {name[1]}\b", file.read_text(), re.MULTILINE) else [label]
    assert not broken


def test_the_readme_links_every_page_and_notebook():
    linked = {ROOT / target for _, target in LINK.findall(prose(README))}
    assert {*PAGES, *NOTEBOOKS} - linked == {README}


def test_commands_named_in_passing_have_those_flags_and_settings():
    spans = [span for page in PAGES for span in re.findall(r"`((?:duecare |--set )[^`]+)`", prose(page))]
    assert len(spans) > 25
    for span in spans:
        program, *words = shlex.split(span)
        if program == "duecare":
            command, words = find_command(words)
            flags = {flag for option in command.params for flag in option.opts} | {"--help"}
            assert {word for word in words if word.startswith("--")} <= flags, span
        read_config(None, [setting for setting in re.findall(r"--set (\S+)", span) if setting != "section.key=value"])


def test_the_manual_stays_short():
    pages = list(DOCS.glob("*.md"))
    assert len(pages) <= 18
    assert sum(len(page.read_text().split()) for page in pages) <= 18_000


def test_every_image_is_shown():
    shown = {(page.parent / target).resolve() for page in PAGES for _, target in LINK.findall(prose(page))}
    assert {image for image in (DOCS / "images").glob("*.*") if image.suffix != ".py"} <= shown


def test_the_pages_that_the_code_names_exist():
    files = [file for top in ("duecare", "benchmarks", "configs") for file in (ROOT / top).rglob("*")]
    texts = (file.read_text() for file in files if file.suffix in (".py", ".html", ".yaml"))
    named = {name for text in texts for name in re.findall(r"docs/([\w-]+\.md)", text)}
    assert named and named <= {page.name for page in PAGES}


@pytest.mark.parametrize("name", ["audit", "evaluate", "exit", "validate"])
def test_the_files_that_say_they_hold_the_defaults_do(name):
    assert read_config(ROOT / "configs" / f"{name}.yaml", ["training.minutes=null"]) == Config()


def test_every_definition_of_the_paper_has_a_function_and_a_test():
    carried = " ".join(
        row[0] for row in rows(DOCS / "definitions.md") if "(../duecare/" in row[1] and "(../tests/" in row[2]
    )
    for kind, count in (("Definition", 32), ("Lemma", 7), ("Corollary", 3)):
        assert sorted(map(int, re.findall(rf"{kind} (\d+)", carried))) == list(range(1, count + 1))


def test_the_diagram_has_the_layers_that_are_enforced():
    contracts = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]
    (layers,) = (contract["layers"] for contract in contracts if contract["type"] == "layers")
    page = (DOCS / "architecture.md").read_text()
    chains = [line.strip().split(" --> ") for line in page.splitlines() if " --> " in line]
    drawn = [arrow for chain in chains for arrow in pairwise(chain)]
    assert drawn == list(pairwise(layer.replace("|", "&") for layer in layers))  # each has its own sign for siblings
    labelled = re.findall(r'^ +(\w+)\["\1: ', page, re.MULTILINE)
    assert labelled == [package for layer in layers for package in layer.split(" | ")]


def test_the_api_page_has_every_command_and_all_the_names_of_its_packages():
    commands, names = set(), {}
    for first, second, *_ in rows(DOCS / "api.md"):
        if first.startswith("`duecare "):
            commands.add(first.strip("`").split()[1])
        elif package := re.match(r"\[?`(duecare[\w.]*)`", first):
            names.setdefault(package[1], set()).update(re.findall(r"`(\w+)`", second))
    assert commands == set(find_command([])[0].commands)
    assert names and names == {package: set(import_module(package).__all__) for package in names}
