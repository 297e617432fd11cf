"""The back end's name, with its options: "browser", or "browser:host=0.0.0.0,local=2"."""

import re
from typing import NamedTuple

from simcrew.base import checks
from simcrew.base.errors import InputError

NAME = "browser"

_MOST_LOCAL = 1024


class Options(NamedTuple):
    """- `host`, `port`: where to listen. `url`: how others reach that, if by another address.
    - `local`: worker processes on this machine, beside the tabs.
    - `check`: the share of the tabs' results that a process here works out again.
    - `owner`: whom the page says that the work is for.
    """

    host: str = "127.0.0.1"
    port: int = 0
    url: str | None = None
    local: int = 0
    check: float = 0.0
    owner: str | None = None


def is_browser(backend: object) -> bool:
    """A Dask scheduler on a host of this name has a port after the colon."""
    return isinstance(backend, str) and bool(re.match(rf"{NAME}($|:(?!\d+/?$|//))", backend))


def options_of(backend: str) -> Options:
    given: dict[str, str] = {}
    for pair in filter(str.strip, backend.partition(":")[2].split(",")):
        key, _, value = map(str.strip, pair.partition("="))
        checks.one_of("browser option", key, Options._fields)
        if key in given or not value:
            raise InputError(f"the browser option {key} needs one value, as in {NAME}:{key}=...")
        given[key] = value
    url = given.get("url")
    if url is not None and not re.fullmatch(r"https?://[^\s/?#]+(/[^\s?#]*)?", url):
        raise InputError(f"url must be like https://lab.example/tabs, not {checks.brief(url)}")
    return Options(
        given.get("host", Options().host).strip("[]"),
        checks.whole("port", _number(given.get("port", "0")), 0, 65535),
        url and url.rstrip("/"),
        checks.whole("local", _number(given.get("local", "0")), 0, _MOST_LOCAL),
        checks.share("check", _number(given.get("check", "0"))),
        given.get("owner"),
    )


def _number(text: str) -> object:
    """Text that is none is left for the check to refuse."""
    try:
        return int(text) if text.isdecimal() else float(text)
    except ValueError:
        return text
