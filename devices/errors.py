"""What can go wrong with an instrument. Each message gives the cause and the way out."""


class DeviceError(Exception):
    """The instrument, its cable or its entry in the bench file is at fault."""


class LinkError(DeviceError):
    """No usable reply within the driver's retries, or the port is gone. Reconnecting may help."""


class PortBusyError(LinkError):
    """Another program holds the port."""


class MismatchError(DeviceError):
    """The instrument answers, but what it reads back is not what was written."""


class RefusedError(DeviceError):
    """An unknown model, a missing scale or a setting out of range. We neither guess nor clip."""
