"""Explains why a broker's certificate was rejected."""

import ipaddress
import shlex
import ssl

# OpenSSL's X509_V_ERR_* codes.
_NOT_YET_VALID, _EXPIRED = 9, 10
_WRONG_NAME = (62, 64)
_BREAKS_RFC_5280 = range(78, 95)  # nearly all are reported only under X509_V_FLAG_X509_STRICT

_NEW_CERTIFICATE = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 3650"


def rejection(error: ssl.SSLCertVerificationError, host: str) -> str:
    """Returns the cause and the remedy, to follow the broker's address."""
    if error.verify_code in _BREAKS_RFC_5280:
        remedy = (
            "it or its authority's certificate does not follow RFC 5280, as Python 3.13 and later "
            f"require. {_new_authority(host)}"
        )
    elif error.verify_code in _WRONG_NAME:
        remedy = (
            f"it is not made out to {host}; put one of its names in mqtt.url, or issue it again "
            f"with subjectAltName={_alternative_name(host)}"
        )
    elif error.verify_code in (_NOT_YET_VALID, _EXPIRED):
        remedy = "check this computer's clock, and the dates of the certificate and its authority's"
    else:
        remedy = "set mqtt.ca_file to its authority's certificate"
    cause = f"certificate verify failed: {error.verify_message.rstrip('.')}"
    return f"has a certificate that is rejected ({cause}): {remedy}"


def _new_authority(host: str) -> str:
    name = shlex.quote(f"subjectAltName={_alternative_name(host)}")
    return (
        f"In an empty folder, run `{_NEW_CERTIFICATE} -subj /CN=bandwarden-ca "
        "-addext keyUsage=critical,keyCertSign,cRLSign -keyout ca.key -out ca.pem` and "
        f"`{_NEW_CERTIFICATE} -subj /CN=broker -CA ca.pem -CAkey ca.key "
        f"-addext basicConstraints=CA:FALSE -addext {name} -keyout broker.key -out broker.pem`. "
        "Give the broker broker.pem and broker.key, and set mqtt.ca_file to ca.pem"
    )


def _alternative_name(host: str) -> str:
    try:
        return f"IP:{ipaddress.ip_address(host)}"
    except ValueError:
        return f"DNS:{host}"
