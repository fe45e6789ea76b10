"""An offset reflector on a satellite: its surface, its feed, physical optics, and the ground that it sees."""
