"""What the shaped reflector and the cluster of feeds share: the dish, and the territory that it lights."""
