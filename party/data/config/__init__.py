"""The part of the site file that says where the data is and which columns the site offers."""

from party.data.config.layout import Layout
from party.data.config.offers import VariableConfig
from party.data.config.source import DataConfig, FileFormat, Where

__all__ = ["DataConfig", "FileFormat", "Layout", "VariableConfig", "Where"]
