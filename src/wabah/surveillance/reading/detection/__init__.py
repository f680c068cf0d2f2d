"""The first step: from sheets to a Layout. All guesses are made here."""
