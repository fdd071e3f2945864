import json

from sonocal import open_lab, run_queue

ECHO = {"plan": "reflector_echo", "frequencies": ["5 MHz"], "repeats": 1}


def toml(value):
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {toml(each)}" for key, each in value.items()) + " }"
    return json.dumps(value)


def queue_file(folder, *items, head=""):
    tables = ["[[items]]\n" + "".join(f"{key} = {toml(value)}\n" for key, value in item.items()) for item in items]
    path = folder / "night.toml"
    path.write_text("\n".join([head, *tables]), encoding="utf-8")
    return path


def lab_in(folder, profile="sim", seed=None, **sim):
    state = {key.replace("__", "."): value for key, value in sim.items()}
    return open_lab(profile, folder / "store", seed=seed, sim=state, simulate=True, progress=False)


def run_plainly(lab, file, **options):
    """Leave out the rehearsal and the page, which take most of a short queue's time."""
    return run_queue(lab, file, **{"rehearsal": False, "page": False, **options})


def statuses(summary):
    return [job.status for job in summary.state.items]


def incidents(summary):
    return [incident.kind for incident in summary.state.incidents if incident.kind != "operator"]


def tank_twin(lab):
    return lab.simulation.lab.twin("tank")


def silence(lab, address="SIM::scope"):
    """Make an instrument deaf, and give the function that mends it."""
    instrument = tank_twin(lab).instruments[address]
    instrument.answer = lambda line: None
    return lambda: vars(instrument).pop("answer", None)
