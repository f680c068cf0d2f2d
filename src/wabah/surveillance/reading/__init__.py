"""Spreadsheets as offices keep them, to ``CaseData``, in two steps.

``detection`` finds a ``Layout``: what each row and column means. It fills in only what a user's options or layout file
leave open. ``counting`` applies the layout with no further guess, and keeps an account of every number.
"""
