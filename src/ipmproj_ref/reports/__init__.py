"""Results as terminal text, HTML and figures. Nothing is computed here."""
