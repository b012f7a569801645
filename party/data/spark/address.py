"""The cluster's URL and token. No message here repeats either, in case it holds a secret."""

import os
import re
from urllib.parse import unquote, urlsplit

from dphot.errors import InputError
from party.data.config import DataConfig

_SECRET = re.compile(r"@|[;?&/#][^;=]*(token|auth|secret|passw)[^;=]*=", re.IGNORECASE)
_FORM = re.compile(r"sc://[^/;?#\s]+(/(;[\w.-]+=[^;=?#\s]*)*)?", re.ASCII)
_TOKEN = re.compile("[!-~]+")


def check_address(data: DataConfig) -> None:
    url = data.url or ""
    # A user's name may be an e-mail address.
    if _SECRET.search(unquote(re.sub(";user_id=[^;]*", "", url))):
        raise InputError(
            "url under [data] must not hold a token or a login. Put the token in an environment "
            "variable, and give the variable's name as token_env."
        )
    if not _FORM.fullmatch(url) or not _has_host(url):
        raise InputError(
            'url under [data] must look like "sc://HOST:PORT" or "sc://HOST:PORT/;use_ssl=true".'
        )
    if ";session_id=" in url:
        raise InputError(
            "url under [data] must not set session_id, since each study opens and closes a Spark "
            "session of its own. Remove it."
        )
    if data.password_env is not None:
        raise InputError("Spark takes a token and no password. Replace password_env by token_env.")


def _has_host(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False


def read_token(data: DataConfig) -> str | None:
    if data.token_env is None:
        return None
    token = os.environ.get(data.token_env, "").strip()
    if not _TOKEN.fullmatch(token):
        problem = "holds a space or a character beyond ASCII" if token else "is not set"
        raise InputError(
            f"The environment variable that token_env names {problem}. Set it to the cluster's "
            "token alone."
        )
    return token
