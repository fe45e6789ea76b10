"""A shaped offset reflector whose beam follows a territory (Ávila 2002)."""
