"""Ask/tell optimisers whose whole state is named arrays."""

from typing import Any

from hpcopt.algorithms.base import Algorithm
from hpcopt.algorithms.ga import GeneticAlgorithm
from hpcopt.algorithms.micro_ga import BinaryMicroGa, RealMicroGa
from hpcopt.algorithms.pso import ParticleSwarm

ALGORITHMS: dict[str, type[Algorithm[Any]]] = {
    "ga": GeneticAlgorithm,
    "micro-ga": BinaryMicroGa,
    "real-micro-ga": RealMicroGa,
    "pso": ParticleSwarm,
}
