"""Every block of code in the manual, in one folder, as a reader would run them: the README's first."""

import pytest

from tests.docs.manual import PAGES, README, RELEASED_PAGES, ROOT, blocks
from tests.docs.reader import NOT_RUN, REAL_LOGS, link_real_logs, reader_in

BLOCKS = [block for page in PAGES for block in blocks(page)]


@pytest.fixture(scope="module")
def reader(tmp_path_factory):
    with reader_in(tmp_path_factory.mktemp("manual"), ROOT / "configs") as reader:
        yield reader


@pytest.fixture(scope="module")
def real_logs(reader, data):
    link_real_logs(data)


@pytest.mark.parametrize("block", BLOCKS, ids=str)
def test_the_example_runs(reader, block, request):
    if REAL_LOGS.search(block.text):
        request.getfixturevalue("real_logs")
    for earlier in BLOCKS[: BLOCKS.index(block)]:
        if earlier.page in (README, block.page):
            reader.follow(earlier)
    reader.follow(block)


@pytest.mark.parametrize("part", NOT_RUN)
def test_each_exemption_is_still_needed(part):
    assert any(part in block.text for page in (*PAGES, *RELEASED_PAGES) for block in blocks(page))
