"""The examples in the first release's manual still run, unchanged.

One that is still in today's manual word for word is left to tests/docs, which runs it in the same way.
"""

import re

import pytest

from tests.docs.manual import PAGES, RELEASED_PAGES, blocks, commands
from tests.docs.reader import REAL_LOGS, link_real_logs, reader_in
from tests.formats.released import V1


def examples(pages):
    """Each shell command, and each other block."""
    found = []
    for page in pages:
        for block in blocks(page):
            texts = commands(block) if block.language == "sh" else [block.text]
            found += [block._replace(text=text) for text in texts]
    return found


RELEASED = examples(RELEASED_PAGES)
TODAY = {example.text for example in examples(PAGES)}


def needed_by(example):
    """The earlier examples that wrote a file that this one names, or that defined Python's names on its page."""

    def is_needed(earlier):
        if earlier.language == "python":
            module = re.match(r"# (\w+)\.py\n", earlier.text)
            wrote_module = module and module[1] in example.text
            return earlier.page == example.page and (example.language == "python" or wrote_module)
        out = re.search(r"--out (\S+)", earlier.text)
        named = out and re.search(re.escape(out[1]) + r"(?![\w-])", example.text)
        return named and earlier.page.name in ("README.md", example.page.name)

    return [earlier for earlier in RELEASED[: RELEASED.index(example)] if is_needed(earlier)]


def follow(reader, example):
    for earlier in needed_by(example):
        follow(reader, earlier)
    reader.follow(example)


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    with reader_in(tmp_path_factory.mktemp("released"), V1 / "configs") as reader:
        yield reader


@pytest.fixture(scope="module")
def real_logs(reader, data):
    link_real_logs(data)


@pytest.mark.parametrize("page", RELEASED_PAGES, ids=lambda page: page.name)
def test_each_example_is_in_todays_manual_or_still_runs(reader, page, request):
    for example in examples([page]):
        if example.text in TODAY:
            continue
        if REAL_LOGS.search(example.text):
            request.getfixturevalue("real_logs")
        follow(reader, example)


def test_an_example_is_run_after_those_that_it_needs():
    (audit,) = (example for example in RELEASED if "audit out/reckless" in example.text)
    (evaluation,) = needed_by(audit)
    (training,) = needed_by(evaluation)
    assert training.text.startswith("duecare train") and not needed_by(training)
