"""Seeded random plants: each must give a sound result, or a message that names the cause.

python benchmarks/random_plants.py [COUNT] [--first SEED] [--every N]
python benchmarks/random_plants.py --write SEED FOLDER

The 2,000 plants that it solves by default take about a quarter of an hour. The exit status is 1 if any is at fault.
"""

import _thread
import argparse
import math
import random
import re
import signal
import tempfile
import threading
import time
import warnings
from collections import Counter, defaultdict
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import tomli_w

import stepfeed
from stepfeed.simulation import prepare, solve
from stepfeed.simulation.plant.flowsheet import flowsheet_of
from tanks_in_series import Solver
from tanks_in_series.network.equations import Equations
from tanks_in_series.solvers import dynamic
from tanks_in_series.solvers.populations import seeded

OTHER_MODELS = ("asm1", "asmn", "asmg1", "A+G", "D+H")
SLUDGE_LINE = ("bypass", "primary", "thickener", "digester", "dewatering", "reject_tank")
BALANCE = {"steady": 1e-6, "run": 1e-4}  # of the load
AGREEMENT = {
    "steady against SciPy": 1e-4,
    "run against SciPy": 5e-3,
    "steady against a long run": 1e-3,
    "warm start against cold": 1e-4,
}
TRACE = 0.01  # g/m3; a difference is judged against the component's peak plus this
LONG_RUN = 30_000.0  # d; a population on the edge of washout takes thousands to go
PATIENCE = 30.0  # s


def _spread(rng, low, high):
    """Even in the logarithm, to three figures."""
    return float(f"{math.exp(rng.uniform(math.log(low), math.log(high))):.3g}")


def _zones(rng, flow, volume, most_tanks):
    sizes = [rng.randint(1, 8), rng.randint(9, 30), rng.randint(31, 200), 200]
    tanks = min(rng.choices(sizes, [850, 125, 22, 3])[0], most_tanks)
    cuts = [0, *sorted(rng.sample(range(1, tanks), rng.randint(1, min(tanks, 6)) - 1)), tanks]
    weights = [rng.uniform(1, 4) for _ in cuts[1:]]
    zones = []
    for i, weight in enumerate(weights):
        size = volume * weight / sum(weights)
        zone = {"name": f"z{i + 1}", "volume": size, "tanks": cuts[i + 1] - cuts[i], "depth": rng.uniform(3, 8)}
        air = [
            {"do": _spread(rng, 0.1, 5)},
            {"do": [_spread(rng, 0.1, 4), _spread(rng, 0.1, 4)], "kla_max": _spread(rng, 100, 1000)},
            {"kla": _spread(rng, 20, 600)},
            {"airflow": size * _spread(rng, 5, 100)},
            {"power": size * _spread(rng, 0.005, 0.1)},
        ]
        if i == len(weights) - 1 or rng.random() < 0.5:
            zone |= rng.choices(air, [4, 2, 2, 1, 0.5])[0]
        if zone["tanks"] > 1 and rng.random() < 0.12:
            zone["backflow"] = flow * _spread(rng, 0.1, 20)
        zones.append(zone)
    return zones


def _without_air(zone):
    for key in ("do", "kla", "airflow", "power", "kla_max"):
        zone.pop(key, None)


def _add_equipment(rng, plant, flow):
    zones, last = plant["zone"], plant["zone"][-1]["name"]
    if len(zones) > 1 and rng.random() < 0.3:
        target, source = sorted(rng.sample([zone["name"] for zone in zones], 2))
        pumped = rng.choice([{"ratio": _spread(rng, 0.5, 6)}, {"flow": flow * _spread(rng, 0.5, 100)}])
        plant["recycle"] = [{"from": source, "to": target, **pumped}]
    if (draw := rng.random()) < 0.12:
        plant["clarifier"] = {"area": flow / _spread(rng, 8, 40), "layers": rng.choice([5, 10, 10, 15])}
    elif draw < 0.3:
        plant["clarifier"] = {"effluent_solids": _spread(rng, 2, 30)}
    if rng.random() < 0.15:
        plant["gas"] = {"stripping": "bubble"}
    if rng.random() < 0.12:
        reject = {"flow": flow * _spread(rng, 0.002, 0.02), "S_NH4": 900, "S_ALK": 70}
        dose = {"flow": flow * _spread(rng, 1e-5, 3e-4), "S_S": 400_000}
        plant["stream"] = [{"to": rng.choice(zones)["name"], **rng.choice([reject, dose])}]
    if rng.random() < 0.06:
        for zone in zones:
            _without_air(zone)
        return
    if rng.random() < 0.15:
        _without_air(zones[-1])
        oxygen = {"name": "oxygen", "at": last, "zones": [last]}
        ammonium = {"measures": "ammonium", "at": last, "setpoint": _spread(rng, 0.5, 5)}
        plant["controller"] = rng.choice(
            [
                [oxygen | {"setpoint": _spread(rng, 0.3, 3)}],
                [oxygen, ammonium | {"inner": "oxygen"}],
                [ammonium | {"zones": [last]}],
            ]
        )
    if rng.random() < 0.1:
        timer = {"on": _spread(rng, 0.01, 0.1), "off": _spread(rng, 0.01, 0.1)}
        levels = {"at": last, "low": _spread(rng, 0.5, 2), "high": _spread(rng, 2.5, 6)}
        plant["intermittent"] = [{"zones": [last], **rng.choice([timer, levels])}]


def _add_lanes(rng, plant):
    """The zones so far become one lane, beside one to three others with their own sizes, air, recycles and feed."""
    zones, loops, count = plant["zone"], list(plant.get("recycle", [])), rng.randint(2, 4)
    lanes = []
    for lane in range(2, count + 1):
        for zone in zones:
            twin = zone | {"name": f"{zone['name']}_{lane}", "lane": f"L{lane}", "tanks": min(zone["tanks"], 6)}
            twin["volume"] *= _spread(rng, 0.5, 2) / count
            if zone is zones[-1] or rng.random() < 0.3:
                _without_air(twin)
                twin["do"] = _spread(rng, 0.3, 3)
            lanes.append(twin)
        for loop in loops[: rng.randint(0, 1)]:
            plant["recycle"].append(loop | {end: f"{loop[end]}_{lane}" for end in ("from", "to")})
    for zone in zones:
        zone |= {"lane": "L1", "volume": zone["volume"] / count}
    shared = {"volume": zones[0]["volume"], "do": 2}
    plant["zone"] = [{"name": "before"} | shared] * rng.randint(0, 1) + zones + lanes
    plant["zone"] += [{"name": "after"} | shared] * rng.randint(0, 1)


def _add_whole_plant(rng, plant, flow):
    """Any of a bypass, a primary clarifier and the units of a sludge line. Some digesters are far too small."""
    zones = [zone["name"] for zone in plant["zone"]]
    sections = {
        "bypass": {"above": flow * _spread(rng, 0.9, 4)},
        "primary": {"volume": flow * _spread(rng, 0.01, 0.2), "sludge_share": _spread(rng, 0.003, 0.02)},
        "thickener": {"solids": _spread(rng, 2e4, 8e4), "capture": rng.uniform(0.8, 0.99)},
        "digester": {"volume": flow * _spread(rng, 0.02, 0.5), "temperature": rng.uniform(30, 40)},
        "dewatering": {"solids": _spread(rng, 1.5e5, 3.5e5), "capture": rng.uniform(0.85, 0.99)},
    }
    plant |= {name: section for name, section in sections.items() if rng.random() < (0.3 if name == "bypass" else 0.7)}
    for name in ("thickener", "dewatering"):
        if name in plant and rng.random() < 0.3:
            plant[name]["to"] = rng.choice(zones)
    if plant.keys() & {"digester", "dewatering"} and rng.random() < 0.4:
        start, hours = rng.randrange(24), rng.randint(4, 24)
        daily = [int((hour - start) % 24 < hours) for hour in range(24)]
        plant["reject_tank"] = {"volume": flow * _spread(rng, 0.001, 0.05), "daily": daily}
    if rng.random() < 0.3:
        plant["temperature_model"] = "carried"


def _as_sbr(rng, plant, flow):
    """The last zone's air, in a batch reactor that exchanges a tenth to a half of its volume in a cycle."""
    last = plant["zone"][-1]
    for section in ("ras", "feed", "recycle", "intermittent", "clarifier", *SLUDGE_LINE):
        plant.pop(section, None)
    kinds = ["fill", *["react"] * rng.randint(1, 3), "waste", "settle", "decant", *["idle"] * rng.randint(0, 1)]
    plant["phase"] = [
        {"name": f"p{i}", "kind": kind, "duration": _spread(rng, 0.005, 0.1)} for i, kind in enumerate(kinds)
    ]
    for phase in plant["phase"][: kinds.count("react")]:
        phase["air"] = rng.random() < 0.5
    volume = flow * sum(phase["duration"] for phase in plant["phase"]) / rng.uniform(0.1, 0.5)
    air = {key: last[key] * (volume / last["volume"]) for key in ("airflow", "power") if key in last}
    air |= {key: last[key] for key in ("do", "kla", "kla_max") if key in last and not plant.get("controller")}
    plant["zone"] = [{"name": "z1", "volume": volume} | air]
    plant["wastage"] = {"srt": round(rng.uniform(5, 30), 1)}
    for part in (*plant.get("stream", ()), *plant.get("controller", ())):
        part |= {key: ["z1"] if key == "zones" else "z1" for key in ("to", "at", "zones") if key in part}


def _weather(rng, kind, influent, days):
    """An influent file with a storm, or a spell without flow. It sets in within a minute to two hours."""
    start, ramp = rng.uniform(0.05, 0.3), _spread(rng, 0.0007, 0.08)
    end = start + ramp + rng.uniform(0.05, 0.5)
    factor = _spread(rng, 2, 10) if kind == "storm" else 0.0
    usual = [influent.pop("flow"), influent.pop("S_NH4"), influent.pop("S_S")]
    unusual = [usual[0] * factor, *(value / max(factor, 1) for value in usual[1:])]
    rows = [(0, usual), (start, usual), (start + ramp, unusual), (end, unusual), (end + ramp, usual), (days, usual)]
    influent |= {"file": "influent.csv", "time_unit": "d", "longest_gap": days}
    return "time,flow,S_NH4,S_S\n" + "".join(",".join(f"{x:.6f}" for x in (t, *row)) + "\n" for t, row in rows)


def write_plant(seed, folder, most_tanks=200, models=OTHER_MODELS, lanes=True, more=True):
    """Write the plant of this seed into `folder`, and return its file."""
    rng = random.Random(seed)
    flow, retention, days = _spread(rng, 200, 500_000), _spread(rng, 0.15, 1.5), rng.choice([1, 1, 2])
    strength, age, ratio = _spread(rng, 0.3, 2.5), round(rng.uniform(2, 40), 1), _spread(rng, 0.3, 2)
    typical = {"S_NH4": 35, "S_S": 90, "S_I": 30, "X_S": 220, "X_I": 50, "X_H": 20, "S_ALK": 7}
    influent = {"flow": flow} | {name: value * strength * _spread(rng, 0.6, 1.6) for name, value in typical.items()}
    for name, chance in (("S_NH4", 0.06), ("X_H", 0.3), ("S_S", 0.05)):
        if rng.random() < chance:
            influent[name] = 0.0
    zones = _zones(rng, flow, flow * retention, most_tanks)
    other = models[int(rng.random() * len(models))]
    plant = {
        "temperature": round(rng.uniform(5, 35), 1),
        "model": {"name": other if rng.random() < 0.2 else "ni2015"},
        "influent": influent,
        "ras": rng.choice([{"ratio": ratio}, {"flow": ratio * flow}]),
        "wastage": {"srt": age} if rng.random() < 0.7 else {"flow": flow * retention / age * ratio / (1 + ratio)},
        "zone": zones,
        "run": {"days": days},
    }
    for section, chance in (("feed", 0.6), ("ras", 0.2)):
        if len(zones) > 1 and rng.random() < chance:
            plant.setdefault(section, {})["split"] = {rng.choice(zones[1:])["name"]: rng.uniform(0.05, 0.9)}
    _add_equipment(rng, plant, flow)
    if lanes and (own := random.Random(f"lanes {seed}")).random() < 0.2:
        _add_lanes(own, plant)
    if more and random.Random(f"pH {seed}").random() < 0.1:
        plant["ph"], influent["ph"] = "computed", round(random.Random(seed).uniform(6.8, 8.2), 1)
    if more and models == OTHER_MODELS and (own := random.Random(f"P {seed}")).random() < 0.05:
        plant["model"]["name"] = own.choice(["asm2d", "asm2d_n2o", "pocquet+G3", "municipal"])
    if more and (own := random.Random(f"whole {seed}")).random() < 0.15:
        _add_whole_plant(own, plant, flow)
    if more and "lane" not in zones[0] and (own := random.Random(f"SBR {seed}")).random() < 0.06:
        _as_sbr(own, plant, flow)
    load = rng.choices(["constant", "daily", "storm", "stop", "none"], [10, 40, 32, 17, 1])[0]
    if load == "daily":
        influent["daily"] = {key: [_spread(rng, 0.5, 1.6) for _ in range(24)] for key in ("flow", "concentration")}
    elif load == "none":
        influent["flow"] = 0.0
    elif load != "constant":
        (folder / "influent.csv").write_text(_weather(rng, load, influent, days), encoding="utf-8")
    (folder / "plant.toml").write_text(tomli_w.dumps(plant), encoding="utf-8")
    return folder / "plant.toml"


def imbalance(record):
    """The largest gap of the nitrogen, COD and any phosphorus balances, as a share of the load."""
    return max(float(field.values) for name, field in record.variables.items() if name.endswith("_balance_error"))


def faults(plant, record, kind):
    """What is wrong with a "steady" or "run" record. Only a component that its model calls signed may be negative."""
    found, warnings = [], " ".join(record.warnings)
    if not imbalance(record) <= BALANCE["run" if plant.cycle else kind]:  # a cycle is a run
        found.append(f"unbalanced by {imbalance(record):.1e}")
    for name, field in record.variables.items():
        # An emission factor is undefined where no nitrogen is fed.
        if not name.endswith("emission_factor") and not np.isfinite(field.values).all():
            found.append(f"{name} is not finite")
    for name, component in plant.model.components.items():
        lowest = min(np.min(record.variables[key].values) for key in (name, f"effluent_{name}"))
        if lowest < 0 and not (component.signed and re.search(f"({name}|Alkalinity) falls", warnings)):
            found.append(f"{name} is negative: {lowest:.1e}")
    return found


def _difference(ours, theirs):
    return float(np.abs(ours - theirs).max() / (np.abs(theirs).max() + TRACE))


def against_scipy(plant, record, kind):
    """The largest difference of any concentration from the reference solver's, as a share of its peak."""
    theirs = solve(plant, steady=kind == "steady", solver="scipy").variables
    return max(_difference(record.variables[name].values, theirs[name].values) for name in plant.model.components)


def against_long_run(plant, record):
    """The same for a steady state, against where a seeded plant with its waste flow ends up."""
    steady = Solver(flowsheet_of(plant)).steady(0.0, plant.forcing.days)
    equations = Equations(steady.flowsheet, 0.0, plant.forcing.days, averaged=True)
    end = equations.layout.in_tanks(dynamic.integrate(equations, seeded(equations), np.array([0, LONG_RUN])).state)
    return max(_difference(record.variables[name].values, end[:, i]) for i, name in enumerate(plant.model.components))


def against_cold_start(plant):
    """The same for a steady state after a small change, found from the last one and found afresh."""
    change = {"temperature": plant.spec.temperature + 0.2, "zone.z1.volume": 1.03 * plant.value("zone.z1.volume")}
    simulation = stepfeed.Simulation(plant)
    simulation.set(change)
    simulation.steady()
    cold = solve(simulation.plant, steady=True).variables
    return max(_difference(simulation.observe(name), cold[name].values) for name in plant.model.components)


@contextmanager
def _patience():
    """Press Ctrl-C on work that hangs."""
    timer = threading.Timer(PATIENCE, _thread.interrupt_main)
    timer.start()
    try:
        yield
    except KeyboardInterrupt:
        if timer.finished.wait(0.1):
            raise TimeoutError(f"not done in {PATIENCE:g} s") from None
        raise
    finally:
        timer.cancel()


class Tally:
    """Outcomes by kind, and each measure with the seed that gave it."""

    def __init__(self):
        self.outcomes, self.measures = Counter(), defaultdict(list)

    def fault(self, seed, what, text):
        self.outcomes[f"FAULT in {what}"] += 1
        print(f"seed {seed}, {what}: {text}", flush=True)

    def attempt(self, seed, what, work, *arguments, **settings):
        try:
            with _patience():
                return work(*arguments, **settings)
        except stepfeed.InputError as error:
            cause = re.sub(r"\b\d[\d.,e+]*", "N", error.cause)
            self.outcomes[f"{what} refused, {error.key}: {cause}"] += 1
        except Exception as error:
            self.fault(seed, what, repr(error))

    def compare(self, seed, what, work, *arguments):
        if (difference := self.attempt(seed, what, work, *arguments)) is not None:
            self.measures[what].append((difference, seed))
            if not difference <= AGREEMENT[what]:
                self.fault(seed, what, f"differs by {difference:.1e}")

    def examine(self, seed, plant, every):
        for kind in BALANCE:
            began = time.process_time()
            record = self.attempt(seed, kind, solve, plant, steady=kind == "steady", whole=True)
            self.measures[f"{kind} CPU seconds"].append((time.process_time() - began, seed))
            if record is None:
                return
            self.measures[f"{kind} balance"].append((imbalance(record), seed))
            if found := faults(plant, record, kind):
                self.fault(seed, kind, "; ".join(found))
            else:
                self.outcomes[f"{kind} sound"] += 1
            if kind == "steady":
                self.outcomes["steady with AOB washed out"] += "AOB wash out" in " ".join(record.warnings)
                self.outcomes["steady beside a fold"] += "beside a fold" in " ".join(record.warnings)
                for part, has in {
                    "an SBR": plant.cycle,
                    "a digester": plant.spec.digester,
                    "lanes": any(plant.tanks.lane),
                    "a computed pH": plant.spec.ph,
                }.items():
                    self.outcomes[f"steady with {part}"] += bool(has)
            if kind == "steady" and not plant.cycle:
                self.compare(seed, "warm start against cold", against_cold_start, plant)
            if every and seed % every == 0 and not plant.cycle:  # SciPy would take hours to settle one
                self.compare(seed, f"{kind} against SciPy", against_scipy, plant, record, kind)
            if every and seed % max(every // 10, 1) == 0 and kind == "steady" and not plant.cycle:
                self.compare(seed, "steady against a long run", against_long_run, plant, record)

    def show(self):
        for outcome, count in sorted(self.outcomes.items()):
            print(f"{count:5} {outcome}")
        for name, values in sorted(self.measures.items()):
            worst = ", ".join(f"{value:.2g} (seed {seed})" for value, seed in sorted(values)[:-5:-1])
            print(f"{len(values):5} {name}: median {np.median([value for value, _ in values]):.2g}, worst {worst}")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", type=int, nargs="?", default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--every", type=int, default=50, help="one plant in N meets SciPy, and ten a long run; 0: none")
    parser.add_argument("--write", nargs=2, metavar=("SEED", "FOLDER"), help="only write one plant's files")
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it, and would wait for ever
    warnings.simplefilter("ignore", stepfeed.StepfeedWarning)
    options, tally = parser.parse_args(), Tally()
    if options.write:
        (folder := Path(options.write[1])).mkdir(parents=True)
        return print(write_plant(int(options.write[0]), folder))
    for seed in range(options.first, options.first + options.count):
        with tempfile.TemporaryDirectory() as folder:
            if plant := tally.attempt(seed, "file", stepfeed.load, write_plant(seed, Path(folder))):
                prepare(plant)  # so that compiling is not taken for a hang
                tally.examine(seed, plant, options.every)
    tally.show()
    return any(outcome.startswith("FAULT") for outcome in tally.outcomes)


if __name__ == "__main__":
    raise SystemExit(main())
