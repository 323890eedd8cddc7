"""Reading and writing portfolios, and MPSPLIB by name."""

from mprh_env.formats.loading import load_instance, load_instances
from mprh_env.formats.source import FormatError

__all__ = ["FormatError", "load_instance", "load_instances"]
