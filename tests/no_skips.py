"""A pytest plugin for CI, where the browser and every package are installed: a test that skips there has failed."""

import pytest

MAY_LACK = ("outside test data", "LaTeX")


def _strict(report):
    if report.skipped and not hasattr(report, "wasxfail") and not any(w in str(report.longrepr) for w in MAY_LACK):
        report.outcome, report.longrepr = "failed", f"CI must run this: {report.longrepr[-1]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _strict((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _strict((yield))
