"""Gymnasium environments for scheduling several projects under uncertain durations.

Importing the package only registers the environments. The names below load on first use.
"""

import sys

import lazy_loader

from mprh_env.moved import MovedModules
from mprh_env.registration import register as _register
from mprh_env.version import __version__ as __version__

# `__init__.pyi` lists the public names, for this and for type checkers alike.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.append(MovedModules())
_register()
