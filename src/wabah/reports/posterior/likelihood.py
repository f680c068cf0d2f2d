"""A log-likelihood in words."""

import numpy as np

from wabah.base.messages import Message
from wabah.inference.sampling.evaluation import LogLikelihood
from wabah.reports.blocks import Block, Paragraph, Table, warned
from wabah.reports.presenter import Presenter


class LikelihoodPresenter(Presenter[LogLikelihood]):
    def summary(self) -> list[Block]:
        found = self.result
        if np.ndim(found.value):
            return [*warned(found.warnings), Table(["value", "error"], found.to_frame().head(20).to_numpy().tolist())]
        said = Message("filter.value" if found.error else "filter.value_alone", value=found.value, error=found.error)
        return [Paragraph(said, "lead"), *warned(found.warnings)]
