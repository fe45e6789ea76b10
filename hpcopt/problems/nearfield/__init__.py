"""Near field to far field: equivalent currents fitted to samples (Pérez 2005, section 4.8)."""
