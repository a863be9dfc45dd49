import shutil

import pytest

from tests.serving import servers
from tests.serving.servers import QUERY

sync_api = pytest.importorskip("playwright.sync_api")
expect = sync_api.expect
expect.set_options(timeout=60_000)
pytestmark = pytest.mark.slow

MARKUP = (
    '<img src=x onerror="document.title=1"> </pre><script>document.title=1</script> with tom hanks'
)
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if not path:
        pytest.skip("Chromium is not installed")
    with sync_api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    with browser.new_page() as page:
        yield page


def enter(page, text):
    page.fill("#query", text)
    expect(page.locator("#spans")).to_contain_text(text.split()[-1])


def test_typing_shows_the_parse_by_keyboard_alone_and_loads_nothing_else(page, client):
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", messages.append)
    page.goto(str(client.base_url))
    expect(page.locator("#query")).to_be_focused()
    page.keyboard.type(QUERY)
    parsed = client.get("/parse", params={"q": QUERY}).json()
    assert parsed["spans"]
    assert parsed["filters"]
    expect(page.locator("mark span")).to_have_text([span["text"] for span in parsed["spans"]])
    for name in ("filters", "boosts"):
        probabilities = [f"{found['probability']:.2f}" for found in parsed[name]]
        expect(page.locator(f"#{name} td:last-child")).to_have_text(probabilities)
    expect(page.locator("#filters")).to_contain_text("< 1960")
    expect(page.locator("#filters")).to_contain_text("not Horror")
    engine = client.get("/parse", params={"q": QUERY, "format": "opensearch"}).json()
    assert page.evaluate("text => JSON.parse(text)", page.inner_text("#engine")) == engine
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#engine")).to_contain_text('"where"')
    assert all(url.startswith(f"{client.base_url}/") for url in requests)
    assert messages == []


@pytest.mark.parametrize("text", [MARKUP, "🎬🎬 films by steven spielberg 🍿 tonight"])
def test_the_text_is_shown_as_typed(page, client, text):
    page.goto(str(client.base_url))
    enter(page, text)
    assert page.locator("mark").count()
    page.evaluate("document.querySelectorAll('mark small').forEach(note => note.remove())")
    assert page.text_content("#spans") == text
    assert page.locator("main img, main script").count() == 0
    assert page.title() == "hucrf playground"


def test_a_late_answer_does_not_replace_a_newer_one(page, client):
    held = []
    page.route(lambda url: "q=earlier" in url, lambda route: held.append(route))
    page.goto(str(client.base_url))
    page.fill("#query", "earlier")
    servers.wait_until(lambda: page.wait_for_timeout(10) or len(held) == 2)
    enter(page, "later")
    for route in held:
        route.continue_()
    page.wait_for_timeout(300)
    assert "later" in page.inner_text("#spans")


def test_it_fits_a_phone_and_shows_a_refusal(browser, client):
    with browser.new_page(viewport={"width": 320, "height": 640}, is_mobile=True) as page:
        page.goto(str(client.base_url))
        enter(page, f"{QUERY} {'w' * 100}")
        assert page.evaluate("document.documentElement.scrollWidth") == 320
        page.fill("#query", "w" * 1001)
        expect(page.get_by_role("alert")).to_contain_text("the limit is 1000")


def test_a_guarded_page_asks_for_the_token(page, films):
    with servers.in_thread(films, token="s3cret") as client:
        assert page.goto(str(client.base_url)).status == 401
        expect(page.locator("#token")).to_be_focused()
        page.keyboard.type("s3cre")
        expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
        page.keyboard.type("t")
        page.keyboard.press("Enter")
        page.keyboard.type(QUERY)
        expect(page.locator("#filters")).to_contain_text("not Horror")
