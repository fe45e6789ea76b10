"""NEC decks of Yagis in free space."""
