"""MS Project's XML, which ProjectLibre and GanttProject write too: one project, in days."""

from mprh_env.formats.msproject.reader import read

__all__ = ["read"]
