from xml.etree import ElementTree

from duecare.reports.figures import figure, svg
from duecare.reports.page import number, percent


def test_users_text_stays_text():
    name = r"<script>$\nonsense$ & co"
    with figure() as drawn:
        drawn.subplots().barh([name], [1])
        tree = ElementTree.fromstring(str(svg(drawn, f'"{name}"')))
    assert name in tree.itertext()
    assert tree.get("aria-label") == f'"{name}"'


def test_figures_are_written_for_reading():
    assert [number(v) for v in (12345, 999.7, 0.012345, None, float("nan"))] == ["12,345", "1,000", "0.0123", "–", "–"]
    assert [percent(v) for v in (1, 0.1234, None)] == ["100%", "12.3%", "–"]
