"""Reading and writing portfolios, and MPSPLIB by name."""

from mprh_env.formats.loading import load_instance, load_instances
from mprh_env.formats.saving import save_instance
from mprh_env.formats.source import FormatError, FormatWarning

__all__ = ["FormatError", "FormatWarning", "load_instance", "load_instances", "save_instance"]
