"""The second step: from sheets and their Layout to CaseData, by fixed rules alone."""
