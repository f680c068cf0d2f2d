"""The compartment diagram."""

from wabah.base.messages import Message
from wabah.reports.blocks import Section
from wabah.reports.diagram import diagram
from wabah.reports.model_report.findings import Findings


def section(found: Findings) -> Section:
    return Section(Message("report.structure"), [diagram(found.model)])
