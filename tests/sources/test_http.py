import logging
import ssl
import threading
import time
from email.utils import formatdate

import pytest
from pydantic import ValidationError

from cpdflow.errors import InputError
from cpdflow.sources import Credentials, HttpSource, service
from tests.sources.samples import assert_same, clean

CLEAN = clean()
RECORDS = CLEAN.reset_index().astype({"time": str}).to_dict("records")
TOKEN = Credentials(password="hunter2")


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses between attempts, which take no time."""
    seconds = []
    monkeypatch.setattr(service, "sleep", seconds.append)
    return seconds


def paged(style):
    def answer(request):
        offset = int(request.query.get("at", 0)) + 15 * (int(request.query.get("page", 1)) - 1)
        rows, following = RECORDS[offset : offset + 15], offset + 15
        link = f"?at={following}" if following < len(RECORDS) else None
        return {
            "header": (200, {"Link": f'<{link}>; rel="next"'} if link else {}, rows),
            "usual": {"results": rows, "next": link},
            "named": {"data": {"rows": rows}, "meta": {"after": link}},
            "cursor": {"items": rows, "warnings": [], "next_cursor": link and following},
            "bare": rows,
        }[style]

    return answer


@pytest.mark.parametrize(
    ("style", "settings"),
    [
        ("header", {}),
        ("usual", {}),
        ("named", {"records": "data.rows", "next": "meta.after"}),
        ("cursor", {"records": "items", "cursor": "next_cursor", "cursor_param": "at"}),
        ("bare", {"page_param": "page"}),
        ("bare", {"offset_param": "at"}),
    ],
)
def test_paging(serve, style, settings):
    assert_same(HttpSource(url=serve(paged(style)).url, **settings).pull("P1"), CLEAN)


@pytest.mark.parametrize(
    ("style", "settings", "message"),
    [
        ("cursor", {"records": "items"}, "'next_cursor' in the answer says that there are more"),
        ("cursor", {}, "no single list.*Set records"),
        ("bare", {"page_param": "p"}, "the same page again"),
    ],
)
def test_wrong_paging_never_gives_half_the_data(serve, style, settings, message):
    with pytest.raises(InputError, match=message):
        HttpSource(url=serve(paged(style)).url, **settings).pull("P1")


@pytest.mark.parametrize(
    ("beside", "sign"),
    [
        ({"meta": {"next_cursor": "abc"}}, "meta.next_cursor"),
        ({"continuationToken": "a/b"}, "continuationToken"),
        ({"more": True}, "more"),
        ({"IsTruncated": "true"}, "IsTruncated"),
        ({"done": False}, "done"),
        ({"data": {"items": []}, "NextToken": "abc"}, "NextToken"),
        ({"pageInfo": {"hasNextPage": True}}, "pageInfo.hasNextPage"),
        ({"data": {"items": RECORDS, "has_more": True}}, "data.has_more"),
    ],
)
def test_a_nested_promise_of_more_pages_is_not_overlooked(serve, beside, sign):
    server = serve(lambda request: {"data": {"items": RECORDS}} | beside)
    with pytest.raises(InputError, match=f"'{sign}' in the answer says that there are more"):
        HttpSource(url=server.url, records="data.items").pull("P1")


@pytest.mark.parametrize(
    ("header", "beside"),
    [
        ('<?at=1,5>; rel="next last"', {}),
        ('<?at=1,5>; rel="Next"', {}),
        ("<?at=1,5>;REL = next", {}),
        ('<?at=1,5>; title="page=2"; rel="next"', {}),
        ('</a>; title="x, </b>; rel=next"; rel=prev; rel=next, <?at=1,5>; rel=next', {}),
        ('</a>; rel=next; anchor="/other", <?at=1,5>; hreflang; rel=next', {}),
        ("", {"@iot.nextLink": "?at=1,5"}),
        ("", {"odata.nextLink": "?at=1,5"}),
        ("", {"nextRecordsUrl": "?at=1,5", "done": False}),
        ("", {"links": [{"rel": "self", "href": "/"}, {"rel": "next", "href": "?at=1,5"}]}),
        ("", {"link": [{"relation": "next", "url": "?at=1,5"}]}),
        ("", {"_links": {"next": {"href": "?at=1,5"}}}),
        ("", {"Links": {"Next": "?at=1,5"}}),
        ("", {"pagination": {"next": "?at=1,5"}}),
    ],
)
def test_a_link_is_followed_however_it_is_written(serve, header, beside):
    first = 200, {"Link": header}, {"value": RECORDS[:15], **beside}
    server = serve(lambda request: {"value": RECORDS[15:]} if request.query else first)
    assert_same(HttpSource(url=server.url).pull("P1"), CLEAN)
    assert [request.query for request in server.requests] == [{}, {"at": "1,5"}]


def test_a_header_may_promise_more_pages(serve):
    server = serve(lambda request: (200, {"x-ms-continuation": "abc"}, RECORDS))
    with pytest.raises(InputError, match="'x-ms-continuation' in the answer says"):
        HttpSource(url=server.url).pull("P1")


@pytest.mark.parametrize(
    ("headers", "beside", "sign"),
    [
        ({}, {"@odata.count": 500}, "@odata.count"),
        ({}, {"meta": {"total_pages": 3}}, "meta.total_pages"),
        ({}, {"cursor": "abc"}, "cursor"),
        ({"X-Total-Count": 500}, {}, "x-total-count"),
        ({}, {"total": len(RECORDS), "pages": 1}, None),
        ({}, {"next_cursor": "abc", "total": 500, "has_more": False}, None),
    ],
)
def test_a_hint_of_more_pages_gives_a_note(serve, headers, beside, sign):
    server = serve(lambda request: (200, headers, {"items": RECORDS, **beside}))
    notes = HttpSource(url=server.url).pull("P1").attrs["notes"]
    assert [repr(sign) in note for note in notes] == ([True] if sign else [])


def test_a_connections_certificates_are_used(serve, certificate):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*certificate)
    context.load_verify_locations(certificate[0])
    context.verify_mode = ssl.CERT_REQUIRED
    source = HttpSource(url=serve(lambda request: RECORDS, context).url)
    own = Credentials(extra={"verify": certificate[0], "cert": certificate})
    assert_same(source.pull("P1", credentials=own), CLEAN)
    with pytest.raises(InputError, match="certificate is not trusted") as caught:
        source.pull("P1")
    assert not isinstance(caught.value, ConnectionError)


def test_a_last_page_may_speak_of_the_next_service(serve):
    answer = {"items": RECORDS, "meta": {"has_more": False}, "service": {"next": "2025-01-01"}}
    assert_same(HttpSource(url=serve(lambda request: answer).url).pull("P1"), CLEAN)


def test_a_list_of_errors_is_not_the_list_of_records(serve):
    server = serve(lambda request: {"data": {"items": RECORDS}, "errors": []})
    with pytest.raises(InputError, match=r"no single list.*Set records"):
        HttpSource(url=server.url).pull("P1")


def test_asking_for_news_stops_at_the_first(serve):
    server = serve(paged("usual"))
    assert HttpSource(url=server.url).has_new("P1", after=CLEAN.index[0])
    assert len(server.requests) == 1


def test_the_machine_and_the_range_are_escaped(serve):
    server = serve(lambda request: [])
    params = {"from": "{start}", "to": "{end}", "id": "{machine}"}
    source = HttpSource(url=server.url + "/assets/{machine}/rows?limit=5", params=params)
    assert source.pull("a/../b?c#d", start=CLEAN.index[0]).empty
    source.model_copy(update={"time_format": "epoch-ms"}).pull("P1", end=CLEAN.index[0])
    first, second = server.requests
    assert first.path == "/assets/a%2F..%2Fb%3Fc%23d/rows"
    assert first.query == {"limit": "5", "from": "2024-01-05T00:00:00Z", "id": "a/../b?c#d"}
    assert second.query == {"limit": "5", "to": "1704412800000", "id": "P1"}
    with pytest.raises(InputError, match="cannot be part of a URL"):
        source.pull("..")


def test_retries_respect_retry_after(serve, waits):
    later = formatdate(time.time() + 100, usegmt=True)
    answers = [(429, {"Retry-After": 7}, {}), (503, {"Retry-After": later}, {}), (502, {}, {})]
    server = serve(lambda request: answers.pop(0) if answers else RECORDS)
    assert_same(HttpSource(url=server.url).pull("P1"), CLEAN)
    assert waits == [7, pytest.approx(90, abs=10), 4]


@pytest.mark.parametrize(
    ("answer", "message", "attempts"),
    [
        ((503, {}, {}), "503 Service Unavailable on attempt 3", 3),
        ((200, {"Content-Length": 999}, []), "no connection", 3),
        ((429, {"Retry-After": 3600}, {}), "asks to wait 3600 s", 1),
        ((401, {}, {"error": "hunter2 is wrong"}), "401 Unauthorized. Check the credentials", 1),
        ((200, {}, b"<html>Log in"), "is not JSON", 1),
        ((302, {"Location": "/again"}, {}), "redirects without end", 10),
    ],
)
def test_failures(serve, answer, message, attempts):
    server = serve(lambda request: answer)
    with pytest.raises(InputError, match=message) as caught:
        HttpSource(url=server.url, retries=2).pull("P1", credentials=TOKEN)
    assert len(server.requests) == attempts
    assert isinstance(caught.value, ConnectionError) == (attempts == 3 or answer[0] == 429)
    assert "hunter2" not in str(caught.value)


def test_a_silent_service_times_out(serve):
    release = threading.Event()
    server = serve(lambda request: release.wait(20))
    with pytest.raises(InputError, match=r"no answer within 0\.05 s"):
        HttpSource(url=server.url, timeout=0.05, retries=1).pull("P1")
    release.set()


@pytest.mark.parametrize(
    ("login", "settings", "header", "value"),
    [
        ("", {}, "Authorization", "Bearer hunter2"),
        ("me", {}, "Authorization", "Basic bWU6aHVudGVyMg=="),
        ("", {"token_header": "X-API-Key"}, "X-API-Key", "hunter2"),
    ],
)
@pytest.mark.parametrize("onwards", ["redirect", "next page"])
def test_secrets_go_only_to_the_services_own_address(
    serve, login, settings, header, value, onwards
):
    other = serve(lambda request: RECORDS)
    cookie = {"Set-Cookie": "session=hunter2"}
    answers = [(302, {"Location": "/moved"}, {})]
    if onwards == "redirect":
        answers.append((307, {"Location": other.url, **cookie}, {}))
    else:
        answers.append((200, cookie, {"results": [], "next": other.url + "/"}))
    home = serve(lambda request: answers.pop(0))
    credentials = Credentials(host=home.url, login=login, password="hunter2")
    source = HttpSource(url="/readings", conn_id="api", **settings)
    assert_same(source.pull("P1", credentials=credentials), CLEAN)
    assert [request.headers[header] for request in home.requests] == [value, value]
    assert {header, "Cookie"}.isdisjoint(other.requests[0].headers.keys())


def test_a_url_on_another_host_than_the_credentials_is_not_asked(serve):
    home, other = serve(lambda request: []), serve(lambda request: [])
    credentials = Credentials(host=home.url, password="hunter2")
    with pytest.raises(InputError, match="the address that the credentials are for"):
        HttpSource(url=other.url, conn_id="api").pull("P1", credentials=credentials)
    assert not other.requests


def test_a_token_in_a_link_does_not_reach_the_log(serve, caplog):
    first = {"results": RECORDS[:5], "next": "/?token=hunter2"}
    server = serve(lambda request: RECORDS[5:] if request.query else first)
    with caplog.at_level(logging.INFO, logger="httpx"):
        assert_same(HttpSource(url=server.url).pull("P1", credentials=TOKEN), CLEAN)
    assert "token=***" in caplog.text
    assert "hunter2" not in caplog.text


@pytest.mark.parametrize(
    "settings",
    [
        {"url": "/readings"},
        {"url": "file:///readings.json"},
        {"url": "http://{machine}/readings"},
        {"url": "http://127.0.0.1/", "next": "next", "page_param": "page"},
    ],
)
def test_settings_that_cannot_work(settings):
    with pytest.raises(ValidationError):
        HttpSource(**settings)
