import httpx
import pytest

from docs.examples import README, TUTORIAL, WORKED_EXAMPLE, desk_link, renewed


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The pages as they should read, and the desk's first page when the tutorial opens it."""
    seen = []

    def open_desk(workspace):
        with (
            desk_link(workspace) as link,
            httpx.Client(follow_redirects=True, trust_env=False, timeout=60) as client,
        ):
            seen.append(client.get(link).text)

    return renewed(tmp_path_factory.mktemp("tea"), open_desk), seen


@pytest.mark.parametrize("page", [README, TUTORIAL, WORKED_EXAMPLE], ids=lambda page: page.name)
def test_a_page_shows_what_lotwise_really_gives(followed, page):
    pages, _ = followed
    assert page.read_text(encoding="utf-8") == pages[page], "Run `make docs`."


def test_the_tutorial_releases_one_order_and_has_another_approved(followed):
    pages, (desk,) = followed
    order_id = pages[TUTORIAL].split("$ lotwise approve ")[1].split()[0]
    assert order_id in desk and "Review" in desk
    assert "1 new in ~/tea/shop/outbox" in pages[TUTORIAL]
    assert f"{order_id},CHAI," in pages[TUTORIAL]
