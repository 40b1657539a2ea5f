"""A perfect supply and load, for running a model without the engine."""

from typing import NamedTuple

from devices.models.source import OFF, Drive, operating_point


class Sample(NamedTuple):
    time_s: float
    voltage_v: float
    current_a: float
    temperature_c: float
    charge_ah: float


def run(source, drive, seconds, dt_s=5.0, until=lambda sample: False):
    samples, charge_ah = [], 0.0
    for index in range(round(seconds / dt_s) + 1):
        voltage_v, current_a = operating_point(source, drive)
        samples.append(Sample(index * dt_s, voltage_v, current_a, source.temperature_c, charge_ah))
        if until(samples[-1]):
            break
        source.step(current_a, dt_s)
        charge_ah += abs(current_a) * dt_s / 3600
    return samples


def discharge(source, current_a, end_v, dt_s=5.0):
    return run(source, Drive("cc", current_a), 100 * 3600, dt_s, lambda sample: sample.voltage_v <= end_v)


def rest(source, seconds):
    return run(source, OFF, seconds, 60)


def peak_of(samples):
    return max(samples, key=lambda sample: sample.voltage_v)
