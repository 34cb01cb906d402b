"""The whole `options` command beside release 1.1, in processor time and memory, in one run.

Run by hand from a checkout with its history:
python tests/benchmarks/jobs.py SCENARIO_FOLDER TARIFF [JOB...]

The folder holds hub.toml, hub_growth.toml and everything.toml.
"""

import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from drivers import write_workplace_year

from peakshare.app import Scenario, load_scenario, save_scenario
from peakshare.app.products import generic_products, with_real_equipment
from peakshare.solver import Grid, LoadClass, Site, Target

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "067731d"


def timed(source, *arguments):
    """`source` holds another version, or is None."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONPATH": str(source or "")}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    command = [sys.executable, "-P", "-m", "peakshare.ui", *map(str, arguments)]
    began = time.monotonic()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as child:
        _, status, used = os.wait4(child.pid, 0)
        child.returncode = status
    assert status == 0, command
    busy_s, clock_s = used.ru_utime + used.ru_stime, time.monotonic() - began
    return f"{busy_s:.1f} s ({clock_s:.1f} by the clock), {used.ru_maxrss // 1000} MB"


def jobs(scenarios, tariff, folder):
    """Each job's arguments for release 1.1, which knows no list of products, and for today."""
    hub, billed = scenarios / "hub.toml", ["--tariff", tariff]
    products = tuple(generic_products())
    save_scenario(replace(load_scenario(hub), products=products), folder / "three.toml")
    ports = LoadClass(
        kind="workplace", count=500, power_kw=11, sessions_per_day=400, session_kwh=14
    )
    park = with_real_equipment(Scenario(Site((ports,), Grid(400)), Target("drivers")), products)
    save_scenario(park, folder / "park.toml")
    save_scenario(replace(park, products=()), folder / "old-park.toml")
    write_workplace_year(folder / "year.csv", 10_000)
    write_workplace_year(folder / "large.csv", 100_000)
    alike = {
        "hub": [hub],
        "hub-tariff": [hub, *billed],
        "hub-growth": [scenarios / "hub_growth.toml"],
        "log": [folder / "year.csv", "--grid-kw", 50, *billed],
        "large-log": [folder / "large.csv", "--grid-kw", 500, *billed],
        "everything": [scenarios / "everything.toml"],
    }
    return {
        **{name: (arguments, arguments) for name, arguments in alike.items()},
        "three-products": ([hub], [folder / "three.toml"]),
        "500-ports": ([folder / "old-park.toml", *billed], [folder / "park.toml", *billed]),
    }


def main(scenarios, tariff, *names):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (released := folder / "released" / "peakshare").mkdir(parents=True)
        archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE])
        subprocess.run(["tar", "-x", "-C", released], input=archive, check=True)
        subprocess.run([sys.executable, "-m", "compileall", "-q", released], check=True)
        for job, (old, new) in jobs(Path(scenarios), Path(tariff), folder).items():
            if job in names or not names:
                then, now = timed(released.parent, "options", *old), timed(None, "options", *new)
                print(f"{job}: 1.1 {then}; now {now}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
