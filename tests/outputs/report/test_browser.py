import shutil

import pyarrow as pa
import pytest
from playwright.sync_api import expect, sync_playwright
from small_towns import NORTH, TOWNS, arc_table, detected, ring_of_triangles

import dircomm

pytestmark = pytest.mark.xdist_group("browser")

HOSTILE = {
    "ann": "</script><script>window.harmed=1</script>",
    "bob": "<img src=x onerror='window.harmed=1'>",
    "cat": "<!--<script>$title %{x} &amp;",
    "fay": "<a href='#x'>a</a>",
}


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("needs Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a network's report offline. Any complaint or request from the page fails the test."""
    contexts, troubles, file = [], [], tmp_path / "report.html"

    def open_report(network, options=None, **settings):
        network.report(file, **options or {})
        contexts.append(browser.new_context(offline=True, **settings))
        page = contexts[-1].new_page()
        page.on("console", lambda message: troubles.append(message.text))
        page.on("pageerror", lambda error: troubles.append(error.stack))
        page.on("request", lambda sent: sent.url == file.as_uri() or troubles.append(sent.url))
        page.goto(file.as_uri())
        return page

    yield open_report
    for context in contexts:
        context.close()
    assert not troubles


def point_at_circle(page, index):
    page.mouse.move(0, 0)  # or an earlier circle's label would pass for this one's
    expect(page.locator("#map .hovertext")).to_have_count(0)
    page.locator("#map .trace").last.locator(".point").nth(index).hover(force=True)
    expect(page.locator("#map .hovertext")).to_be_visible()


def click_circle(page, index):
    point_at_circle(page, index)
    page.mouse.down()
    page.mouse.up()


def test_a_reader_clicks_down_to_the_nodes_and_back(opened, tmp_path):
    network = detected(tmp_path, ring_of_triangles())
    part, page = network.partition(), opened(network)
    expect(page.locator("#figures")).to_contain_text(f"Modularity{part.modularity:.4f}")
    expect(page.locator(".level")).to_have_count(len(part.levels))
    expect(page.locator("#history")).to_be_hidden()

    click_circle(page, 1)
    expect(page.locator("#map-title")).to_have_text("Inside community 1")
    click_circle(page, 0)
    expect(page.locator("#map-title")).to_contain_text("Inside subcommunity L0-")
    expect(page.locator("#map-note")).to_contain_text("Its nodes, and the arcs")
    shown = set(map(int, page.locator("#map .annotation-text").all_text_contents()))
    assert shown in part.communities(0)
    assert shown < part.communities()[1]
    expect(page.locator("#map .shapelayer path, #map .layer-below path")).to_have_count(3)

    page.get_by_role("button", name="All communities").click()
    expect(page.locator("#map-title")).to_have_text("Flows between communities")
    page.get_by_role("button", name="Level 0").click()
    expect(page.locator("#table-note")).to_contain_text("of 24.")
    expect(page.locator("#table td:first-child").first).to_have_text("L0-0")


def test_ids_are_only_ever_text_even_without_the_security_policy(opened, tmp_path):
    arcs = [(HOSTILE.get(s, s), HOSTILE.get(t, t), weight) for s, t, weight in TOWNS]
    page = opened(detected(tmp_path, arcs), {"title": HOSTILE["ann"]}, bypass_csp=True)
    expect(page.locator("h1")).to_contain_text(HOSTILE["ann"])
    expect(page.locator("#map .annotation-text").last).to_have_text(HOSTILE["fay"])
    point_at_circle(page, 1)
    expect(page.locator("#map .hovertext")).to_contain_text(HOSTILE["fay"])
    click_circle(page, 0)
    for name in NORTH:
        expect(page.locator("#detail")).to_contain_text(HOSTILE.get(name, name))
        expect(page.locator("#table")).to_contain_text(HOSTILE.get(name, name))
    assert page.evaluate("window.harmed") is None
    assert (page.locator("img, a").count(), page.locator("script").count()) == (0, 3)


def test_a_stream_has_a_timeline_and_a_table_that_finds_and_sorts(opened, tmp_path):
    network = detected(tmp_path)
    network.update(arc_table([("bob", "eve", 40.0), ("x", "y", 3.0), ("y", "x", 3.0)]))
    network.ingest(arc_table([("late", "x", 1.0)]))
    page, labels = opened(network), network.partition().to_pandas().set_index("node")["community"]
    expect(page.locator("#notice")).to_contain_text("1 batch behind")
    expect(page.locator("#history-note")).to_contain_text("from 7 to 9 nodes")
    expect(page.locator("#events")).to_contain_text(f"{labels['x']} (2 nodes) was born")
    expect(page.locator("#growth .trace")).to_have_count(2)

    page.get_by_role("button", name="Weight inside").click()
    expect(page.locator("#table tbody tr").first).to_contain_text("bob")
    page.locator("#search").fill("GUS")
    expect(page.locator("#table td:first-child")).to_have_text([str(labels["gus"])])
    page.locator("#search").fill("nobody")
    expect(page.locator("#table-note")).to_contain_text("Nothing matches")


@pytest.mark.parametrize(
    ("arcs", "method", "summary"),
    [
        ([("a", "b", 1.0), ("b", "c", 1.0)], "dlpa", "3 nodes form 1 community."),
        ([("a", "b", 0.0)], "ilmdn", "There are no arcs."),
    ],
)
def test_the_smallest_graphs_can_be_explored(opened, tmp_path, arcs, method, summary):
    page = opened(detected(tmp_path, arcs, method=method))
    expect(page.locator("#summary")).to_contain_text(summary)
    click_circle(page, 0)
    expect(page.locator("#map-title")).to_have_text("Inside community 0")
    assert "NaN" not in page.locator("#explorer").inner_html()


def test_names_and_attributes_are_shown_as_text_and_found(opened, tmp_path):
    network, title = detected(tmp_path), HOSTILE["bob"]
    people = {
        "id": NORTH,
        "name": [HOSTILE.get(n, "Dan") for n in NORTH],
        title: [HOSTILE["fay"]] * 4,
    }
    page = opened(network, {"nodes": pa.table(people), "label": "name"}, bypass_csp=True)
    expect(page.locator("#table thead")).to_contain_text(title)
    expect(page.locator("#table tbody tr").first).to_contain_text(f"{HOSTILE['fay']} (100%)")
    expect(page.locator("#bridges tbody td:first-child")).to_have_text(
        [HOSTILE["bob"], "eve", HOSTILE["cat"], "fay"]
    )
    point_at_circle(page, 0)
    expect(page.locator("#map .hovertext")).to_contain_text(f"{title}: {HOSTILE['fay']}")
    for query in ("ann", "onerror"):
        page.locator("#search").fill(query)
        expect(page.locator("#table td:first-child")).to_have_text(["0"])
    assert (page.evaluate("window.harmed"), page.locator("img, a").count()) == (None, 0)


def test_chance_is_shown_for_as_long_as_it_holds(opened, tmp_path):
    network = detected(tmp_path, ring_of_triangles())
    by_chance = network.score(chance=True)["modularity_by_chance"]
    expect(opened(network).locator("#figures")).to_contain_text(f"By chance{by_chance:.4f}")
    network.update(arc_table([(0, 40, 0.5)]))
    page = opened(network)
    expect(page.locator("#figures")).to_contain_text("Modularity")
    expect(page.locator("header")).not_to_contain_text("chance")


def test_a_dated_history_shows_a_merge_and_outlives_the_last_node(opened, tmp_path):
    network, across = dircomm.Network(tmp_path / "s"), [(n, "eve", 30.0) for n in NORTH]
    for day, arcs in (("2024-01-31", TOWNS), ("2024-02-29", [*across, ("x", "y", 900.0)])):
        network.update(arc_table(arcs).append_column("day", [[day] * len(arcs)]), time="day")
    page = opened(network, timezone_id="America/Los_Angeles")
    expect(page.locator("#history-note")).to_contain_text("From 2024-01-31 to 2024-02-29")
    expect(page.locator("#events")).to_contain_text("2024-02-291 (3 nodes) merged into 0")
    expect(page.locator("#lanes .annotation-text")).to_have_text(["0 eve", "1 ended", "2 x"])
    expect(page.locator("#lanes .xtick").first).to_contain_text("Feb")
    expect(page.locator("#lanes .js-line")).to_have_count(1)

    network.forget(*network.partition().nodes)
    page = opened(network)
    expect(page.locator("#summary")).to_have_text("The network has no nodes left.")
    expect(page.locator("#explorer")).to_be_hidden()
