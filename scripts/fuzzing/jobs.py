"""Job files of each kind that runs no code of the user's. A line `#set KEY=VALUE` stands for that `--set`."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from random import Random
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel

from hpcopt.job.document import read_document
from hpcopt.job.load import load_job
from hpcopt.job.plan import describe, unused_settings
from hpcopt.job.run import check
from hpcopt.job.settings import job_model
from hpcopt.problems import PROBLEMS
from scripts.fuzzing import seeds
from scripts.fuzzing.edits import NUMBERS, TEXT_EDITS, encode
from scripts.fuzzing.target import Target

_FILES = {
    "scan.csv": "x,y,z,ex_re,ex_im\n" + "".join(f"{i % 4}e-2,{i // 4}e-2,0.1,1,{i}\n" for i in range(16)),
    "named.csv": seeds.NAMED[0],
    "far.csv": seeds.PATTERNS[0],
    "deck.nec": seeds.DECKS[0],
    "land.json": seeds.GEOJSON[0],
    "mask.csv": seeds.MASKS[0],
    "element.csv": seeds.ELEMENT_PATTERNS[0],
    "weights.csv": seeds.EXCITATIONS[0],
    "matrix.csv": seeds.MATRICES[0],
}
_SCAN = 'frequency = "10 GHz"\nsamples = "scan.csv"\n'
_DISH = 'frequency = "4 GHz"\ndiameter = 0.8\nfocal_length = 0.8\ncoverage = "land.json"\nsatellite = [-54, 0]\n'
_PROBLEMS = {
    "benchmark": (
        'function = "rastrigin"\nvariables = 4\n[search]\nalgorithms = ["ga", {name = "pso", population = 9}]\n'
        '[search.ga]\npopulation = 20\n[stop]\nevaluations = 1e4\nwall_time = "90 s"\n#set seed=2\n',
        'function = "peaks"\n[cases.a]\nsearch.islands = 2\n[cases.b]\nstop = { generations = 9 }\n#set case=b\n',
    ),
    "nearfield": (
        f'{_SCAN}reference = "far.csv"\npredict = "scan.csv"\n'
        '[problem.source]\nsize = ["1 wl", 0.02]\npatches = [2, 2]\n',
        f'{_SCAN}[problem.source]\nshape = "box"\nsize = [0.01, 0.01, 0.01]\ncenter = [0.1, 0.1, 0.05]\n'
        "#set problem.emissions.height=1\n",
        'frequency = "10 GHz"\n[problem.source]\nshape = "dipoles"\n'
        "size = [0.01, 0.01, 0.01]\ncenter = [0.1, 0.1, 0.1]\n"
        '[problem.room]\nsize = [0.31, 0.43, 0.52]\norder = 1\n[[problem.samples]]\nfile = "named.csv"\n'
        'columns = { x = "Pos A", y = 2, ey_db = 3, ey_deg = 4 }\nposition = { z = "50 mm" }\noffset = [0.2, 0.2, 0]\n',
    ),
    "yagi": (
        'deck = "deck.nec"\n[objective]\nmaximize = "gain_dbi"\nrequire = ["vswr <= 1.5"]\n',
        'band = ["144 MHz", "146 MHz"]\nelements = 3\nradius = "3 mm"\n[problem.limits]\nboom = 1\ndriven = [0.9, 1]\n',
        "lengths = [0.5, 0.47, 0.44]\nspacings = [0.2, 0.2]\nradius = 0.003\n"
        'goals = [{ metric = "gain_dbi", value = 9, weight = 2 }]\n',
    ),
    "array": (
        'elements = 3\nmask = "mask.csv"\nelement_pattern = "element.csv"\nexcitations = "weights.csv"\n',
        'frequency = "3 GHz"\npositions = [0, 0.05, "1.2 wl"]\nmask = "mask.csv"\nphase_only = true\n'
        "taper = [1, 2, 1]\nphase_bits = 3\n",
    ),
    "minimax": (
        'matrix = "matrix.csv"\nsidelobe_matrix = "matrix.csv"\n',
        f'[problem.cluster]\n{_DISH}spacing = "1.2 wl"\nmargin = 0.2\n',
    ),
    "reflector": (
        f"{_DISH}degree = 2\ncoefficients = [[1, 0, 0.001, 0]]\n#set problem.aim=[-52, -12]\n",
        f'{_DISH}max_n = 2\nmax_m = 1\n[[problem.caps]]\nregion = "brazil"\ngain_dbi = 10\nclearance_deg = 0.5\n',
    ),
}
_ODD = (
    "true",
    '""',
    "",
    "[]",
    "{}",
    "[[]]",
    "{a = 1}",
    "1979-05-27",
    '"a\\nb"',
    '"\\u0000"',
    "x" * 5000,
    "ga",
    "[a, b]",
)
_WORDS = ("ga", "de", "pso", "auto", "fit", "converged", "direct", "mm", "wl", "gain_dbi", "vswr < 2", "brazil", "ex")
_LEGAL = ("0", "1", "2", "3", "30", "0.5", "-1", "1e-3", "1e-9", "1e-300", "1e3", "1e9", "1e15", "1e300")  # in TOML
_FORMS = ("{0}",) * 6 + ('"{0} wl"', '"{0} GHz"', "[{0}, {1}]", "[{0}, {0}, {1}]", "[[{0}, {1}]]", "{{ x = {0} }}")


def read_job(path: Path) -> list[str]:
    """What `hpcopt check` does."""
    text = path.read_bytes().decode("utf-8", "surrogateescape").replace("\0", "")  # as the command line would come
    assignments = re.findall(r"(?m)^#set ([^\r\n]*)", text)
    problem = read_document(str(path), assignments).tables.get("problem")
    if isinstance(problem, dict) and problem.get("kind") in ("python", "command"):
        return []
    job = load_job(str(path), assignments)
    plan = check(job)
    return [*job.problem.warnings, *unused_settings(job, plan), *(f"{fact}." for fact in describe(job, plan).values())]


def _keys(model: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Dotted keys with their types."""
    for name, field in model.model_fields.items():
        yield prefix + name, field.annotation
        for kind in (field.annotation, *get_args(field.annotation)):
            if isinstance(kind, type) and issubclass(kind, BaseModel) and get_origin(field.annotation) is not list:
                yield from _keys(kind, f"{prefix}{name}.")


def _of_type(random: Random, kind: Any) -> str:
    """A value that has a chance to pass validation, and so to reach the code behind it."""
    parts = [part for part in get_args(kind) if part is not type(None)]
    if get_origin(kind) is Literal:
        return json.dumps(random.choice(parts))
    if get_origin(kind) is list:
        return f"[{', '.join(_of_type(random, parts[0]) for _ in range(random.choice((1, 2, 2, 3))))}]"
    if parts:
        return _of_type(random, parts[0] if get_origin(kind) is Annotated else random.choice(parts))
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        chosen = [(name, f) for name, f in kind.model_fields.items() if f.is_required() or random.random() < 0.2]
        return f"{{{', '.join(f'{name} = {_of_type(random, f.annotation)}' for name, f in chosen)}}}"
    if kind in (str, Path):
        return json.dumps(random.choice(_WORDS if kind is str else list(_FILES)))
    return random.choice(("true", "false") if kind is bool else _LEGAL)


def job_target(kind: str) -> Target:
    def set_key(random: Random, text: str) -> str:
        """Any key that there is. Those of the engine are the same for every kind, so they come up less."""
        table = "" if kind == "benchmark" or random.random() < 0.2 else "problem."
        keys = _keys(job_model(PROBLEMS[kind].settings_type))
        key, annotation = random.choice([pair for pair in keys if pair[0].startswith(table)])
        number, odd = random.choice(_FORMS).format(*random.choices(NUMBERS, k=2)), random.choice(_ODD)
        value = _of_type(random, annotation) if random.random() < 0.7 else random.choice((number, odd))
        return f"{text}\n#set {key}={value}\n"

    def pack(random: Random, text: str) -> bytes:
        return text.encode() if "#set" in text else encode(random, text)

    texts = [f'[problem]\nkind = "{kind}"\n{rest}' for rest in _PROBLEMS[kind]]
    return Target(read_job, texts, (*TEXT_EDITS, *[set_key] * 2 * len(TEXT_EDITS)), pack, 0.05, beside=_FILES)


JOBS = {f"{kind}-job": job_target(kind) for kind in _PROBLEMS}
