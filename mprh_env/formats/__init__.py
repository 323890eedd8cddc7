"""Reading and writing portfolios, and MPSPLIB by name."""

from mprh_env.formats.loading import load_instance, load_instances
from mprh_env.formats.parsing.source import FormatError, FormatWarning
from mprh_env.formats.saving import save_instance

__all__ = ["FormatError", "FormatWarning", "load_instance", "load_instances", "save_instance"]
