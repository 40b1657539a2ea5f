"""The bench file: instruments, the channels that they make up, and the bench's own limits."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from devices.errors import RefusedError
from devices.family import Family, Option
from devices.registry import family_names, find_family
from devices.roles import Options, OptionValue
from devices.spec import Spec
from sequencer.workflow.document import Entry, Items, Node, Scalar, Table, fold, parse_yaml, read_yaml
from sequencer.workflow.keys import Key, Scope, as_table, key, key_names, read_settings, refuse_unknown
from sequencer.workflow.limits import Limit, read_limits
from sequencer.workflow.problems import Findings, InputError, Place, suggest
from sequencer.workflow.recipe import locate
from sequencer.workflow.units import Dimension

FORMAT_VERSION = 1
ROLES = ("supply", "load", "meter", "charger", "cell_monitor", "relay")
ONLY_CHANNEL = "main"
_SECRET_KEYS = ("notify", "heartbeat")


def _read_urls(node: Node, scope: Scope) -> tuple[str, ...]:
    return tuple(scope.text(item, "a URL") for item in (node.items if isinstance(node, Items) else (node,)))


@dataclass(frozen=True)
class BenchSettings:
    reconnect_for_s: float = key(
        "reconnect_for", Dimension.TIME, "How long a run waits for a lost link.", default=300.0, low=0
    )
    notify: tuple[str, ...] = key(
        "notify", _read_urls, "Apprise URLs to tell of endings and faults.", default=()
    )
    heartbeat: str | None = key("heartbeat", "text", "A URL that is fetched every minute while all is well.")
    emulated: bool = key(
        "emulated", "flag", "The instruments are emulators, and results say so.", default=False
    )
    version: int = key(
        "version", "integer", "The version of this format.", default=1, low=1, high=FORMAT_VERSION
    )


@dataclass(frozen=True)
class Connection:
    port: str | None = key(
        "port", "text", "where it is plugged in, as /dev/ttyUSB0, COM3 or socket://HOST:PORT."
    )
    baud: int | None = key("baud", "integer", "As set on the instrument.", low=50, high=4_000_000)
    calibrated: str | None = key("calibrated", "text", "The date of its last calibration, for the record.")


@dataclass(frozen=True)
class Device:
    name: str
    family: Family
    # None for an instrument with no port.
    port: str | None
    baud: int | None
    options: Options
    # As far as the bench file tells; identifying the instrument may narrow it.
    spec: Spec
    calibrated: str | None
    place: Place

    def __str__(self) -> str:
        return f'{self.family.role.replace("_", " ")} "{self.name}"'


@dataclass(frozen=True)
class ChannelPlan:
    name: str
    # By role.
    devices: Mapping[str, Device]
    limits: tuple[Limit, ...]


@dataclass(frozen=True)
class Bench:
    path: Path
    text: str
    # With no notification URLs, which hold passwords.
    public_text: str
    devices: Mapping[str, Device]
    channels: Mapping[str, ChannelPlan]
    settings: BenchSettings

    def channel(self, name: str | None) -> ChannelPlan:
        if name is None and len(self.channels) == 1:
            return next(iter(self.channels.values()))
        if name is None:
            raise InputError(
                f"has several channels. Choose with --channel: {', '.join(self.channels)}.", self.place
            )
        if name not in self.channels:
            raise InputError(f'has no channel "{name}". {suggest(name, self.channels)}', self.place)
        return self.channels[name]

    @property
    def place(self) -> Place:
        return Place(str(self.path))


def load_bench(name: str | Path) -> Bench:
    path = locate(str(name), "benches")
    return parse_bench(read_yaml(path), path)


def parse_bench(text: str, path: Path) -> Bench:
    findings = Findings()
    scope = Scope(findings)
    example = "devices: {load: {driver: kp184, port: /dev/ttyUSB0}}"
    root = as_table(parse_yaml(text, str(path), findings), "a bench", example)
    if root.get("steps") and not root.get("devices"):
        raise InputError(f"this is a workflow. A bench lists instruments, as in {example}.", root.place)
    refuse_unknown(root, ["devices", "channels", "limits", *key_names(BenchSettings)], findings)
    settings = read_settings(BenchSettings, root, scope)
    limits = tuple(read_limits(root.get("limits"), scope, "the bench's"))
    listed = root.get("devices")
    if not isinstance(listed, Table) or not listed.entries:
        findings.error((listed or root).place, f"a bench needs its instruments, as in {example}.")
    devices = {}
    for entry in listed.entries if isinstance(listed, Table) else ():
        try:
            devices[entry.key] = _read_device(entry, scope)
        except InputError as error:
            findings.extend(error.problems)
    _check_shared_ports(list(devices.values()), findings)
    findings.raise_errors()
    channels = _read_channels(root, devices, limits, scope)
    findings.raise_errors()
    return Bench(path, text, _without_secrets(root, text), devices, channels, settings)


def _read_device(entry: Entry, scope: Scope) -> Device:
    table = as_table(entry.value, f'"{entry.key}"', "{driver: kp184, port: /dev/ttyUSB0}")
    if (driver := table.get("driver")) is None:
        raise InputError(f'"{entry.key}" needs a "driver". `sequencer devices list` shows them.', entry.place)
    name = scope.text(driver, '"driver"').lower()
    try:
        family = find_family(name)
    except KeyError:
        raise InputError(f'unknown driver "{name}". {suggest(name, family_names())}', driver.place) from None
    except RefusedError as error:
        raise InputError(str(error), driver.place) from None
    refuse_unknown(
        table, ["driver", *key_names(Connection), *(o.name for o in family.options)], scope.findings
    )
    connection = read_settings(Connection, table, scope)
    if family.line and not connection.port:
        raise InputError(f'"{entry.key}" needs a "port", as /dev/ttyUSB0 or COM3. Add it.', entry.place)
    if missing := [option for option in family.options if option.required and table.get(option.name) is None]:
        wanted = " ".join(f'"{option.name}": {option.help}' for option in missing)
        raise InputError(f'"{entry.key}" needs more settings, which we never guess. {wanted}', entry.place)
    given = {o.name: read_option(o, node, scope) for o in family.options if (node := table.get(o.name))}
    options = family.with_defaults(given)
    try:
        spec = family.spec(options)
    except RefusedError as error:
        raise InputError(f'"{entry.key}": {error}', entry.place) from None
    port, baud = (connection.port, connection.baud or family.line.baud) if family.line else (None, None)
    return Device(entry.key, family, port, baud, options, spec, connection.calibrated, entry.place)


def read_option(option: Option, node: Node, scope: Scope) -> OptionValue:
    low, high = option.range or (None, None)
    if option.kind in ("text", "integer", "flag"):
        value: OptionValue = Key(option.name, option.kind, "", low, high, option.choices).read(node, scope)
        return value
    dimension = {"voltage": Dimension.VOLTAGE, "threshold": Dimension.VOLTAGE, "current": Dimension.CURRENT}
    number = Key(option.name, dimension.get(option.name, Dimension.NUMBER), "", low, high)
    if option.kind == "number":
        return float(number.read(node, scope))
    return tuple(number.read(item, scope) for item in (node.items if isinstance(node, Items) else (node,)))


def _check_shared_ports(devices: list[Device], findings: Findings) -> None:
    def address(device: Device) -> list[OptionValue]:
        return [device.options[option.name] for option in device.family.options if option.selects]

    for index, device in enumerate(devices):
        for other in devices[:index]:
            if device.port is None or device.port != other.port:
                continue
            if not (address(device) and address(other)) or address(device) == address(other):
                findings.error(
                    device.place,
                    f'"{device.name}" and "{other.name}" are on the same port with nothing to tell them apart. Give '
                    "each its own port, address or output.",
                )
            elif device.baud != other.baud:
                findings.error(
                    device.place, f'"{device.name}" shares a port with "{other.name}". Use one baud rate.'
                )


def _read_channels(
    root: Table, devices: Mapping[str, Device], limits: tuple[Limit, ...], scope: Scope
) -> dict[str, ChannelPlan]:
    if (listed := root.get("channels")) is None:
        by_role: dict[str, Device] = {}
        for device in devices.values():
            if (other := by_role.setdefault(device.family.role, device)) is not device:
                role: str = device.family.role
                raise InputError(
                    f'{device} has the same role as "{other.name}". Say which goes with which, as in '
                    f"channels: {{a: {{{role}: {other.name}}}, b: {{{role}: {device.name}}}}}.",
                    device.place,
                )
        return {ONLY_CHANNEL: ChannelPlan(ONLY_CHANNEL, by_role, limits)}
    channels = {}
    for entry in as_table(listed, '"channels"', "{a: {supply: psu, load: load}}").entries:
        table = as_table(entry.value, f'channel "{entry.key}"', "{supply: psu, load: load}")
        refuse_unknown(table, [*ROLES, "limits"], scope.findings)
        members: dict[str, Device] = {}
        for role in ROLES:
            if (node := table.get(role)) is None:
                continue
            name = scope.text(node, f'"{role}"')
            if name not in devices:
                scope.findings.error(node.place, f'there is no device "{name}". {suggest(name, devices)}')
            elif devices[name].family.role != role:
                scope.findings.error(
                    node.place, f"{devices[name]} cannot be a {role}. List it under its own role."
                )
            else:
                members[role] = devices[name]
        own = read_limits(table.get("limits"), scope, "the channel's")
        channels[entry.key] = ChannelPlan(entry.key, members, (*own, *limits))
    if not channels:
        scope.findings.error(listed.place, '"channels" is empty. Add one, or leave the key out.')
    return channels


def _without_secrets(root: Table, text: str) -> str:
    if not any(name in text.lower() for name in (*_SECRET_KEYS, "#")) or "://" not in text:
        return text

    # Written anew, since an old URL may linger in a comment.
    return yaml_text({name: value for name, value in plain(root).items() if fold(name) not in _SECRET_KEYS})


def plain(node: Node) -> Any:
    """As lists, dictionaries and text."""
    if isinstance(node, Scalar):
        return node.text
    if isinstance(node, Items):
        return [plain(item) for item in node.items]
    return {entry.key: plain(entry.value) for entry in node.entries}


def yaml_text(document: Mapping[str, Any]) -> str:
    stream = io.StringIO()
    YAML().dump(document, stream)
    return stream.getvalue()
