"""The models that we know, and what each can do."""

from devices.bk8500.codec import MODES, Ratings
from devices.roles import Options
from devices.spec import Accuracy, Spec

# A load reports its name without the two letters, so "8512" may be either of two very different loads.
MODELS = {
    "BK8500": Ratings(120, 30, 300),
    "BK8502": Ratings(500, 15, 300),
    "BK8510": Ratings(120, 120, 600),
    "BK8512": Ratings(500, 30, 600),
    "BK8514": Ratings(120, 240, 1200),
    "BK8518": Ratings(60, 240, 1200),
    "BK8520": Ratings(120, 240, 2400),
    "BK8522": Ratings(500, 120, 2400),
    "BK8524": Ratings(60, 240, 5000),
    "BK8526": Ratings(500, 120, 5000),
    "IT8511": Ratings(120, 30, 150),
    "IT8511A": Ratings(150, 30, 150),
    "IT8512": Ratings(120, 30, 300),
    "IT8512A": Ratings(150, 30, 300),
    "IT8512B": Ratings(500, 15, 300),
    "IT8512C": Ratings(120, 60, 300),
    "IT8512H": Ratings(800, 5, 300),
    "IT8513C": Ratings(120, 120, 600),
    "IT8514C": Ratings(120, 240, 1200),
}
_LARGEST = Ratings(
    max(ratings.voltage_v for ratings in MODELS.values()),
    max(ratings.current_a for ratings in MODELS.values()),
    max(ratings.power_w for ratings in MODELS.values()),
)


def reported_name(model: str) -> str:
    return model[2:]


def spec_of(model: str, ratings: Ratings) -> Spec:
    return Spec(
        model=model,
        max_voltage_v=ratings.voltage_v,
        max_current_a=ratings.current_a,
        max_power_w=ratings.power_w,
        min_voltage_v=0.1,
        modes=frozenset(MODES),
        voltage_step_v=0.001,
        current_step_a=0.0001,
        voltage_accuracy=Accuracy(0.0005, 0.00025 * ratings.voltage_v),
        current_accuracy=Accuracy(0.002, 0.0015 * ratings.current_a),
        # Only its battery-test function has a cut-off, and how that behaves under remote control is unknown.
        voltage_protection="none",
        current_protection="throttles",
    )


def spec(options: Options) -> Spec:
    model = str(options.get("model"))
    return spec_of(model, MODELS[model]) if model in MODELS else spec_of("8500 series", _LARGEST)
