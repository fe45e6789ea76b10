"""Fields in a rectangular metal room that has one corner at the origin (Pérez 2005, section 4.6)."""
