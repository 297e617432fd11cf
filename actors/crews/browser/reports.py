"""What a tab may say: one JSON object in each message. Nothing else of it is ever decoded."""

from typing import Annotated

import msgspec
from msgspec import Meta, Struct

_Count = Annotated[int, Meta(ge=0, lt=2**53)]
_Text = Annotated[str, Meta(max_length=1000)]


class Ready(Struct, tag="ready", forbid_unknown_fields=True):
    """A Web Worker has loaded the model. A tab never uses one `slot` number twice."""

    slot: _Count


class Gone(Struct, tag="gone", forbid_unknown_fields=True):
    """Its user has taken that core back."""

    slot: _Count


class Result(Struct, tag="result", forbid_unknown_fields=True):
    """With no `outputs`, `fault` says why. If `doubted`, the tab saw the model misbehave."""

    slot: _Count
    number: _Count
    seconds: Annotated[float, Meta(ge=0)]
    outputs: dict[str, float] | None = None
    fault: _Text = ""
    doubted: bool = False


class Unable(Struct, tag="unable", forbid_unknown_fields=True):
    """It could not load the model."""

    text: _Text


class Pong(Struct, tag="pong", forbid_unknown_fields=True):
    """It is still awake."""


Report = Ready | Gone | Result | Unable | Pong


class Refusal(Exception):
    """The tab has broken a rule, and is sent away. The text goes on from "it"."""


_decode = msgspec.json.Decoder(Report).decode


def read(message: str) -> Report:
    try:
        report: Report = _decode(message)
    except (msgspec.DecodeError, RecursionError) as error:
        raise Refusal(f"sent a message that is not understood ({str(error)[:100]!r})") from None
    return report
