import numpy as np
import pytest

from hpcopt.islands.topology import TOPOLOGIES, host, hosted, links


def test_ring_torus_and_full():
    assert links("ring", 4, 0, 1) == [[3], [0], [1], [2]]
    assert links("torus", 12, 0, 1)[0] == [1, 3, 4, 8]
    assert links("torus", 5, 0, 1)[0] == [1, 4]
    assert links("full", 3, 0, 1) == [[1, 2], [0, 2], [0, 1]]


def test_the_random_topology_is_a_new_ring_each_epoch():
    sources = np.ravel(links("random", 20, 7, 1))
    island, seen = 0, set()
    for _ in range(20):
        island = sources[island]
        seen.add(island)
    assert len(seen) == 20
    assert links("random", 20, 7, 1) == links("random", 20, 7, 1) != links("random", 20, 7, 2)


@pytest.mark.parametrize("name", TOPOLOGIES)
def test_a_lone_island_hears_no_one(name):
    assert links(name, 1, 0, 1) == [[]]


def test_every_island_has_one_host_and_the_loads_are_even():
    for islands in range(1, 20):
        for ranks in range(1, 20):
            shares = [hosted(rank, islands, ranks) for rank in range(ranks)]
            assert [rank for rank, share in enumerate(shares) for _ in share] == [
                host(i, islands, ranks) for i in range(islands)
            ]
            assert max(map(len, shares)) - min(map(len, shares)) <= 1
