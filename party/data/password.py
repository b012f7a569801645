"""A database's password, which comes from the environment and never from the site file."""

import os

from dphot.errors import InputError
from party.data.config import DataConfig


def read_password(data: DataConfig) -> str | None:
    if data.token_env is not None:
        raise InputError("token_env under [data] is for Spark. Use password_env for this database.")
    if data.password_env is None:
        return None
    if data.password_env not in os.environ:
        # The name is not shown, in case it is the password itself.
        raise InputError(
            "The environment variable that password_env names is not set. Set it to the "
            "database's password."
        )
    return os.environ[data.password_env]
