"""Differential equations to transitions: terms, then the brackets that hold several flows, then their pairing."""
