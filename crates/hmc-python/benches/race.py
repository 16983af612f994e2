"""Races nutpie and NumPyro from a PyMC model object to the returned data.

Each run is a new process on one core, with empty caches. Its imports are outside the clock, which is the
process's and its children's processor time. It needs Linux, and `pip install nutpie numpyro`.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from pathlib import Path
from statistics import median

ENTRANTS = ("ours", "nutpie", "nutpie-low-rank", "numpyro")


def clock():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def ours():
    import unbiased_hmc as hmc
    from unbiased_hmc import running
    from unbiased_hmc.checking import translations  # noqa: F401
    from unbiased_hmc.targets import pymc  # noqa: F401

    warnings.simplefilter("error", hmc.FallbackWarning)

    def run(model, seed, lengths):
        # The run is where Rust samples; the translation comes before it, and the warnings after.
        spent, run_here = [], running.run_here

        def timed(*arguments):
            began = clock()
            drawn = run_here(*arguments)
            spent.append(clock() - began)
            return drawn

        running.run_here = timed
        return hmc.sample(model, seed=seed, cores=1, progressbar=False, **lengths), spent[0]

    return run


def nutpie(**settings):
    import numba  # noqa: F401
    import nutpie
    import pytensor.link.numba.dispatch  # noqa: F401

    def run(model, seed, lengths):
        compiled = nutpie.compile_pymc_model(model)
        began = clock()
        data = nutpie.sample(
            compiled, cores=1, seed=seed, progress_bar=False, save_warmup=False, **lengths, **settings
        )
        return data, clock() - began

    return run


def numpyro():
    import numpyro  # noqa: F401
    from pymc.sampling.jax import sample_jax_nuts

    def run(model, seed, lengths):
        settings = {"progressbar": False, "compute_convergence_checks": False, **lengths}
        # JAX compiles inside the run, so its sampling cannot be timed apart.
        return sample_jax_nuts(model=model, random_seed=seed, nuts_sampler="numpyro", **settings), None

    return run


def run_once(folder, posterior, entrant, seed, short):
    import arviz as az
    import numpy as np
    import pymc as pm
    import xarray
    from posteriors import POSTERIORS, SIMULATED

    import unbiased_hmc as hmc

    define, given = (POSTERIORS | SIMULATED)[posterior]
    if posterior in POSTERIORS:
        with zipfile.ZipFile(folder / f"posterior_database/data/data/{given}.json.zip") as archive:
            given = json.loads(archive.read(f"{given}.json"))
    with pm.Model() as model:
        define(given)
    prepare = {
        "ours": ours,
        "nutpie": nutpie,
        "nutpie-low-rank": lambda: nutpie(adaptation="low_rank"),
        "numpyro": numpyro,
    }
    run = prepare[entrant]()
    began = clock()
    data, sampling = run(
        model, seed, {"chains": 1, "tune": short, "draws": short} if short else {"chains": 4}
    )
    seconds = clock() - began
    draws = xarray.Dataset(
        {each.name: data["posterior"][each.name] for each in model.free_RVs + model.deterministics}
    )

    def every(table):
        return np.concatenate([np.ravel(table[name]) for name in table.data_vars])

    ess = min(every(az.ess(draws, method=method)).min() for method in ("bulk", "tail"))
    r_hat, statistics = every(az.rhat(draws)).max(), data["sample_stats"]
    divergences, not_returned = int(statistics["diverging"].sum()), 0
    if entrant == "ours":
        # The peers count a step that is not finite as a divergence.
        cuts = {kind: round(share * statistics["lp"].size) for kind, share in hmc.cuts(data).items()}
        not_returned = cuts.pop("not_returned") + cuts.pop("not_solved")
        divergences = sum(cuts.values())
    is_clean = bool(r_hat <= 1.01 and ess >= 400 and divergences <= 4)
    return {
        "seconds": seconds,
        "sampling": sampling,
        "ess": ess,
        "r_hat": r_hat,
        "divergences": divergences,
        "not_returned": not_returned,
        "clean": is_clean,
    }


def run_apart(arguments, posterior, entrant, seed):
    """In a process of its own; `None` if that reaches the cap."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        command = [
            sys.executable,
            __file__,
            "--data",
            arguments.data,
            posterior,
            "--entrants",
            entrant,
            "--child",
            str(seed),
            f"--short={arguments.short}",
        ]
        limit = (arguments.cap, arguments.cap)
        done = subprocess.run(
            command,
            env=environment,
            capture_output=True,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_CPU, limit),
        )
    if done.returncode > 0:
        sys.exit(done.stderr)
    return json.loads(done.stdout.splitlines()[-1]) if done.returncode == 0 else None


def row(runs):
    if None in runs:
        return "at the cap | | | | | | |"
    sampling = (
        "" if runs[0]["sampling"] is None else f"{median(run['ess'] / run['sampling'] for run in runs):,.2f}"
    )
    cells = [
        f"{median(run['ess'] / run['seconds'] for run in runs):,.2f}",
        sampling,
        f"{median(run['seconds'] for run in runs):.1f}",
        f"{median(run['ess'] for run in runs):,.0f}",
        f"{max(run['r_hat'] for run in runs):.3f}",
        f"{max(run['divergences'] for run in runs)}",
        f"{max(run['not_returned'] for run in runs)}",
        f"{sum(run['clean'] for run in runs)}/{len(runs)}",
    ]
    return " | ".join(cells)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("posteriors", nargs="*", help="by default, all that posteriordb has the data of")
    parser.add_argument("--data", type=Path, required=True, help="a clone of posteriordb")
    parser.add_argument("--entrants", nargs="+", choices=ENTRANTS, default=ENTRANTS)
    parser.add_argument("--seeds", type=int, default=1, help="how many, from 1 on")
    parser.add_argument(
        "--cap", type=int, default=300, help="processor seconds for a process, imports included"
    )
    parser.add_argument(
        "--short",
        type=int,
        default=0,
        metavar="N",
        help="run one chain, of N iterations of warm-up and N draws",
    )
    parser.add_argument("--child", type=int, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child is not None:
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
        posterior, entrant = arguments.posteriors[0], arguments.entrants[0]
        print(json.dumps(run_once(arguments.data, posterior, entrant, arguments.child, arguments.short)))
        return
    from posteriors import POSTERIORS

    measures = [
        "ESS/s",
        "without compilation",
        "seconds",
        "ESS",
        "R-hat",
        "divergences",
        "not returned",
        "clean",
    ]
    print(f"| posterior | entrant | {' | '.join(measures)} |\n|---|---|{'--:|' * len(measures)}")
    for posterior in arguments.posteriors or POSTERIORS:
        for entrant in arguments.entrants:
            runs = []
            # One run at the cap settles the row.
            while len(runs) < arguments.seeds and None not in runs:
                runs.append(run_apart(arguments, posterior, entrant, len(runs) + 1))
            print(f"| {posterior} | {entrant} | {row(runs)} |", flush=True)


if __name__ == "__main__":
    main()
