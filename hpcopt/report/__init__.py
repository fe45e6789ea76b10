"""Figures and the HTML page of a run folder, and the tables of a study."""
