"""For tests that stage one fault by hand on a virtual station."""

USUAL = """
devices:
  psu: {driver: riden, port: p}
  load: {driver: kp184, port: l, dialect: new}
"""
SUPPLY_ALONE = "devices: {psu: {driver: riden, port: p}}\n"
CHARGE = "- {type: charge, current: 2 A, voltage: 9.5 V, timeout: 10 min}"
DISCHARGE = "- {type: discharge, current: 3 A, min_voltage: 6 V, timeout: 10 min}"


def going(station, text, for_s=2.0, **options):
    run = station.begin(text, **options)
    station.wait(for_s)
    assert run.engine.status is None, run.engine.reason
    return run


def stopped(station, run):
    station.steer(run, lambda run: run.engine.stop("the test is over."))
    return station.ended(run)


def on(station):
    """The names of the instruments whose outputs are truly on."""
    return {name for name, emulator in station.emulators.items() if emulator.output_on}


def said(stored, kind):
    return [event.message for event in stored.events if event.kind == kind]


def cause(stored):
    return stored.info.status, stored.checkpoint()["cause"]
