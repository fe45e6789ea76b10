"""Ask/tell optimisers whose whole state is named arrays."""

from typing import Any

from hpcopt.algorithms.base import Algorithm
from hpcopt.algorithms.cma import CmaEs
from hpcopt.algorithms.ga import GeneticAlgorithm, MemeticAlgorithm
from hpcopt.algorithms.hopping import BasinHopping
from hpcopt.algorithms.lshade import LShade
from hpcopt.algorithms.micro_ga import MicroGa, RealMicroGa
from hpcopt.algorithms.pso import ParticleSwarm

ALGORITHMS: dict[str, type[Algorithm[Any]]] = {
    "ga": GeneticAlgorithm,
    "micro-ga": MicroGa,
    "real-micro-ga": RealMicroGa,
    "pso": ParticleSwarm,
    "cma-es": CmaEs,
    "l-shade": LShade,
    "memetic": MemeticAlgorithm,
    "basin-hopping": BasinHopping,
}
