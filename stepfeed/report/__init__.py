"""The HTML report of a run or a sweep."""

from stepfeed.report.page import write_report

__all__ = ["write_report"]
