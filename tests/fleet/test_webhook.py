import json
import logging
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from cpdflow.fleet import DeliveryError
from cpdflow.fleet.webhook import webhook
from cpdflow.sources import Credentials
from tests.fleet.plant import stepped


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.requests.append((self.path, self.headers, body))
        self.send_response(self.server.answers.pop(0) if self.server.answers else 200)
        self.send_header("Retry-After", "7")
        self.end_headers()
        self.wfile.write(self.server.texts.pop(0) if self.server.texts else b"ok")

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.requests, server.answers, server.waits, server.texts = [], [], [], []
        monkeypatch.setattr("cpdflow.fleet.webhook.sleep", server.waits.append)
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def deliver(plant):
    with plant.open() as runner:
        list(runner.run())
        return runner.deliver_webhook()


def test_a_busy_webhook_is_tried_again_and_a_refusal_loses_nothing(
    local_plant, jumps, server, caplog
):
    caplog.set_level(logging.INFO)
    url = f"http://127.0.0.1:{server.server_port}/hooks/hunter2"
    local_plant.configure(rest=f'[notify]\nwebhook = "{url}"')
    local_plant.write(stepped(300, [100, 200]), "Pümpe 1")
    server.answers += [429, 200, 403]
    with pytest.raises(DeliveryError, match=r"127\.0\.0\.1 answered 403") as raised:
        deliver(local_plant)
    assert [deliver(local_plant), deliver(local_plant)] == [1, 0]

    first, second = (f"event-{event.id}" for event in local_plant.events())
    keys = [(headers["Idempotency-Key"], body["id"]) for _, headers, body in server.requests]
    assert keys == [(first, first)] * 2 + [(second, second)] * 2
    assert server.waits == [7]
    assert "hunter2" not in f"{raised.value}{caplog.text}"


def test_a_connection_gives_the_address_and_the_login(local_plant, jumps, server, monkeypatch):
    connection = {"conn_type": "http", "host": f"http://127.0.0.1:{server.server_port}/hooks"}
    connection |= {"login": "robot", "password": "hunter2"}
    monkeypatch.setenv("CPDFLOW_CONN_PLANNERS", json.dumps(connection))
    local_plant.configure(rest='[notify]\nconn_id = "planners"')
    local_plant.write(stepped(300, [100]))
    assert deliver(local_plant) == 1
    ((path, headers, _),) = server.requests
    assert (path, headers["Authorization"]) == ("/hooks", "Basic cm9ib3Q6aHVudGVyMg==")


MESSAGE = {"id": "event-1", "type": "event", "text": "<!channel> *A&B*: a service."}
SECRET_PATH = "T000/B000/hunter2"


@pytest.mark.parametrize("whole", [False, True])
def test_a_slack_connections_secret_is_the_path_and_no_token(server, whole):
    base = f"http://127.0.0.1:{server.server_port}/services"
    fields = {"password": f"{base}/{SECRET_PATH}"} if whole else {"host": base}
    with webhook(
        Credentials(conn_type="slackwebhook", **{"password": SECRET_PATH} | fields)
    ) as post:
        post(MESSAGE)
    ((path, headers, body),) = server.requests
    assert (path, headers["Authorization"]) == (f"/services/{SECRET_PATH}", None)
    text = "&lt;!channel&gt; *A&amp;B*: a service."
    assert body == {"text": text, "mrkdwn": False, "unfurl_links": False}


def test_teams_gets_a_card_and_its_relayed_failure_is_tried_again(server):
    server.texts.append(b"Microsoft Teams endpoint returned HTTP error 429 with ContextId 1")
    with webhook(f"http://127.0.0.1:{server.server_port}/hook", "teams") as post:
        post(MESSAGE)
    _, (_, _, body) = server.requests
    (attachment,) = body["attachments"]
    assert body["type"] == "message"
    assert attachment["contentType"] == "application/vnd.microsoft.card.adaptive"
    assert attachment["content"]["body"][0]["inlines"][0]["text"] == MESSAGE["text"]


@pytest.mark.parametrize(
    ("target", "address", "keys"),
    [
        (f"https://hooks.slack.com/services/{SECRET_PATH}", None, {"mrkdwn"}),
        (
            Credentials(conn_type="slackwebhook", password=SECRET_PATH),
            f"https://hooks.slack.com/services/{SECRET_PATH}",
            {"mrkdwn"},
        ),
        (
            Credentials(conn_type="http", host="hooks.slack.com/services", password=SECRET_PATH),
            f"https://hooks.slack.com/services/{SECRET_PATH}",
            {"mrkdwn"},
        ),
        ("https://plant.webhook.office.com/webhookb2/a", None, {"attachments"}),
        ("https://a.environment.api.powerplatform.com/b?sig=c", None, {"attachments", "id"}),
        ("https://example.com/hooks.slack.com", None, {"id"}),
    ],
)
def test_the_address_decides_the_format(monkeypatch, target, address, keys):
    posts = []
    monkeypatch.setattr("cpdflow.fleet.webhook._post", lambda *arguments: posts.append(arguments))
    with webhook(target) as post:
        post(MESSAGE)
    ((client, url, _, body),) = posts
    assert (url, body.keys() & {"mrkdwn", "attachments", "id"}) == (address or target, keys)
    assert "Authorization" not in client.headers
