"""The ways in which connecting to a broker fails, and their remedies."""

import ssl

from paho.mqtt.client import WebsocketConnectionError

from bandwarden.core.base.errors import InputError

from .certificates import rejection

PROTOCOL_REMEDY = "check the scheme and the port of mqtt.url"


class BrokerError(InputError):
    """The connection to the broker failed. Trying again later may help."""


class VersionError(BrokerError):
    """The broker answered that it does not support this MQTT version."""


class ClosedError(BrokerError):
    """The connection closed right after CONNECT, as with some old brokers and with bad links."""


class NoAnswerError(BrokerError):
    """The broker did not answer, or closed late. That says nothing about its MQTT version."""


class WillError(BrokerError):
    """The broker answered that it does not allow the will's QoS, or that it is retained."""


def refusal(broker: str, reason: str, keepalive_s: int) -> BrokerError:
    """Returns the error for the reason that a CONNACK gives."""
    text = f"{broker} refuses the connection ({reason})"
    if reason == "Unsupported protocol version":
        return VersionError(f"{text}: check mqtt.protocol")
    if reason in ("Retain not supported", "QoS not supported"):
        return WillError(f"{text}: check the broker's limits")
    if reason == "Client identifier not valid":  # also mosquitto's answer to a long keep-alive
        return BrokerError(f"{text}: it must allow this id, and a keep-alive of {keepalive_s} s")
    return BrokerError(f"{text}: check the user and password")


def unreachable(error: Exception, host: str) -> str:
    """Returns the cause and the remedy, to follow the broker's address."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return rejection(error, host)
    if isinstance(error, ssl.SSLError | ConnectionResetError | WebsocketConnectionError):
        remedy = PROTOCOL_REMEDY
    else:
        remedy = "start a broker there, such as mosquitto, or correct mqtt.url"
    return f"cannot be reached ({error}): {remedy}"
