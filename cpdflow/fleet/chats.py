"""A message in the form that a webhook's receiver accepts: our JSON, Slack's, or Teams'."""

import html
from collections.abc import Callable
from typing import Any

Message = dict[str, Any]
Format = Callable[[Message], Message]

SLACK_HOSTS = ("hooks.slack.com", "hooks.slack-gov.com")
_TEAMS_HOSTS = (".webhook.office.com", ".webhook.office365.us")
_FLOW_HOSTS = (".api.powerplatform.com", ".logic.azure.com")


def format_for(host: str, name: str | None) -> Format:
    """The format of this name, or else the one that the host is known to want."""
    if name is not None:
        formats: dict[str, Format] = {"json": dict, "slack": _slack, "teams": _teams}
        return formats[name]
    if host in SLACK_HOSTS:
        return _slack
    if host.endswith(_TEAMS_HOSTS):
        return _teams
    return _flow if host.endswith(_FLOW_HOSTS) else dict


def _slack(message: Message) -> Message:
    """Escaped, so that a machine called <!channel> calls nobody."""
    text = html.escape(message["text"], quote=False)
    return {"text": text, "mrkdwn": False, "unfurl_links": False}


def _teams(message: Message) -> Message:
    """An Adaptive Card. A TextRun, unlike a TextBlock, is not read as Markdown."""
    text = {"type": "RichTextBlock", "inlines": [{"type": "TextRun", "text": message["text"]}]}
    card = {"type": "AdaptiveCard", "version": "1.2", "body": [text]}
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "content": card}
    return {"type": "message", "attachments": [attachment]}


def _flow(message: Message) -> Message:
    """A flow at this host may be Teams' own, which posts the card, or one that reads our fields."""
    return _teams(message) | message
