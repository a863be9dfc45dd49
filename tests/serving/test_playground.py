import shutil

import pytest

import hucrf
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


def tab_to(page, selector):
    for _ in range(60):
        if page.evaluate("selector => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {selector}")


def test_everything_works_by_keyboard_alone_and_nothing_else_is_loaded(page, client):
    requests, messages = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: messages.append(message.text))
    page.on("pageerror", messages.append)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.goto(str(client.base_url))
    expect(page.locator("#query")).to_be_focused()
    page.keyboard.type(QUERY)
    found = client.get("/explain", params={"q": QUERY}).json()
    for name, results in (("ours", found["results"]), ("plain", found["plain_bm25"])):
        assert results["hits"]
        expect(page.locator(f"#{name} bdi")).to_have_text([hit["title"] for hit in results["hits"]])
    expect(page.locator("#reasons")).to_contain_text("year < 1960, from before 1960, is required")
    expect(page.locator("mark.range span")).to_have_text("before 1960")
    engine = client.get("/parse", params={"q": QUERY, "format": "opensearch"}).json()
    assert page.evaluate("text => JSON.parse(text)", page.inner_text("#engine")) == engine
    tab_to(page, "#reasons summary")
    for key in ("Enter", "Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()").startswith("- phrase: ")
    tab_to(page, "#format")
    page.keyboard.press("ArrowDown")
    expect(page.locator("#engine")).to_contain_text('("year" < ?)')
    tab_to(page, "#ours button")
    page.keyboard.press("Enter")
    expect(page.locator("#standing")).to_contain_text("Its rank is 1.")
    page.reload()
    expect(page.locator("#query")).to_have_value(QUERY)
    expect(page.locator("#standing")).to_contain_text("Its rank is 1.")
    tab_to(page, "#examples button")
    page.keyboard.press("Enter")
    expect(page.locator("#query")).to_have_value(found["examples"][0])
    assert all(url.startswith(f"{client.base_url}/") for url in requests)
    assert messages == []


def test_it_asks_again_when_the_server_is_back_and_names_the_cause(page, client):
    page.goto(str(client.base_url))
    enter(page, "first")
    alert, held = page.get_by_role("alert"), []
    page.route("**/*", lambda route: route.abort())
    page.fill("#query", "second")
    expect(alert).to_contain_text("did not answer")
    page.route("**/*", lambda route: route.fulfill(status=502, body="<h1>Bad Gateway</h1>"))
    expect(alert).to_contain_text("A proxy answered in place of the server, with status 502")
    page.unroute_all()
    expect(page.locator("#spans")).to_have_text("second")
    expect(alert).to_be_empty()
    page.route("**/*", lambda route: held.append(route))
    expect(page.get_by_role("status")).to_contain_text("may be out of date")
    expect(page.locator("#output")).to_have_attribute("aria-busy", "true")


def test_it_follows_new_overrides_and_a_new_model(page, folder, older):
    with servers.in_thread(folder) as client:
        page.goto(f"{client.base_url}?q=spooky")
        expect(page.locator("#ours-total")).to_have_text("0 products")
        (folder / "overrides.yaml").write_text("- {phrase: spooky, means: {genre: Horror}}")
        expect(page.locator("#reasons")).to_contain_text("spooky means genre is Horror")
        (folder / "overrides.yaml").write_text("- phrase: spooky\n  means: Horror")
        expect(page.get_by_role("alert")).to_contain_text("overrides.yaml:2: means takes fields")
        hucrf.Tagger.load(older).save(folder)
        expect(page.locator("#ours")).to_be_hidden()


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
    servers.wait_until(lambda: page.wait_for_timeout(10) or len(held) >= 2)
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
        page.keyboard.type("т")
        expect(page.get_by_role("alert")).to_contain_text("only Latin letters")
        page.keyboard.press("Backspace")
        page.keyboard.type("t")
        page.keyboard.press("Enter")
        page.keyboard.type(QUERY)
        expect(page.locator("#reasons")).to_contain_text("not Horror")
