"""A results file as one self-contained HTML page."""

from mprh_env.evaluation.report.page import report_html

__all__ = ["report_html"]
