"""The runs over time."""

from wabah.base.messages import Message
from wabah.reports.bands import Bands
from wabah.reports.blocks import Paragraph, Section
from wabah.reports.model_report.findings import Findings
from wabah.reports.runs import provenance, summary_tables


def section(found: Findings) -> Section | None:
    if (shown := found.shown) is None:
        return None
    final, _ = summary_tables(found.model, shown)
    gallery = Bands(found.model, found.runs, found.ode).gallery()
    return Section(Message("report.course"), [Paragraph(provenance(shown)), gallery, final])
