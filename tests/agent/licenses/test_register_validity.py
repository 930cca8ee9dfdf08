"""Tests of which rows are licenses in force: statuses, directions and end dates."""

from datetime import date

import pytest
import xlsxwriter

from bandwarden.agent.api import import_licenses

TODAY = "2026-06-15"


def outcome(read, heading, text, **options):
    """Return whether a row with this cell is kept, kept with a warning, or left out."""
    rows = f"Name;MHz;Emission;{heading}\na;155.1;11K0F3E;{text}"
    imported = read(rows, valid_on=TODAY, **options)
    if not imported["licenses"]:
        return "left out"
    return "warned" if imported["warnings"] else "kept"


STATUSES = {
    "kept": (
        "Active, A, A - Active, Granted, Current, In service, Renewal pending, LIC-LIC-01, Yes, "
        "En service, En vigueur, En cours de validité, Autorisée, Aktiv, Gültig, In Betrieb, "
        "Vigente, En servicio, Activa, Ativo, Licenciada, Em operação"
    ),
    "left out": (
        "Expired, C, E, T, Cancelled by licensee, EXPIRED 2019, Not active, Out of service, No, "
        "Suspended, Service terminated, Pending, Receive only, Annulée, Résilié, Hors service, "
        "Non renouvelée, Abrogée, Projet, Abgelaufen, Widerrufen, Außer Betrieb, Nicht aktiv, "
        "Ungültig, Beantragt, Caducada, Dada de baja, No vigente, Fuera de servicio, En trámite, "
        "Cancelado, Cassada, Inativa, Extinta, Não licenciada"
    ),
    "warned": (
        "Q, X, N, 7, Wygasłe, Not expired, Pending cancellation, Valid until 2019, Long term, "
        "Fin de service, Licensed but not in use, Granted / Cancelled"
    ),
}


@pytest.mark.parametrize(("expected", "statuses"), STATUSES.items())
def test_statuses(read, expected, statuses):
    outcomes = {text: outcome(read, "Status", text) for text in statuses.split(", ")}
    assert outcomes == dict.fromkeys(outcomes, expected)


def test_status_headings(read):
    headings = (
        "Licence status, STATUS_TEXT, Statut, État, Statut de la licence, Zustand, Lizenzstatus, "
        "Estado, Estado de la licencia, Situación, Situação, State, Status.state"
    )
    outcomes = {each: outcome(read, each, "Expired") for each in headings.split(", ")}
    assert outcomes == dict.fromkeys(outcomes, "left out")


def test_an_unknown_status_is_named_and_can_be_explained(read):
    text = "Name,MHz,Emission,Status\na,155.1,11K0F3E,Parked\nb,155.2,11K0F3E,C"
    (warning,) = read(text)["warnings"]
    assert "row 2: the status 'Parked'" in warning
    assert "--status Parked=ended" in warning
    imported = read(text, statuses={"parked": "ended", "C": "active"})
    assert ([each["id"] for each in imported["licenses"]], imported["warnings"]) == (
        ["b@155.2M"],
        [],
    )


@pytest.mark.parametrize(
    ("heading", "text", "expected"),
    [
        ("Active", "0", "left out"),
        ("Aktiv", "J", "kept"),
        ("Status", "0", "warned"),
        ("Expired", "yes", "left out"),
        ("Expired", "no", "kept"),
        ("State", "CA", "kept"),
        ("Estado;Situação", "Paraná;Ativa", "kept"),
        ("Sens", "Réception", "left out"),
        ("Sens", "Émission/réception", "kept"),
        ("Sens", "E", "warned"),
        ("Richtung", "nur Empfang", "left out"),
        ("Sentido", "Solo recepción", "left out"),
        ("Tipo", "Receptora", "left out"),
        ("TX/RX", "RX only", "left out"),
        ("TX/RX", "Odbiór", "warned"),
        ("Direction", "120", "kept"),
        ("Station type", "Base", "kept"),
        ("Type", "R", "kept"),
    ],
)
def test_yes_or_no_regions_and_directions(read, heading, text, expected):
    assert outcome(read, heading, text) == expected


END_DATES = {
    "left out": (
        "2026-06-14, 2019-12-31T00:00:00Z, 31/12/2019, 12/31/2019 11:59 PM, 01.02.2026, 20191231, "
        "31122019, 31-Dec-19, 1 févr. 2020, 3. März 2021, 5 de enero de 2024, 2025, 05/2026, 43830"
    ),
    "kept": (
        "2026-06-15, 31/12/2030, 01/02/2027, 2026, 06/2026, 9999-12-31, 0000-00-00, 1900-01-01, "
        "unbefristet, Indefinite, 31 out 2026, -"
    ),
    "warned": "01/12/2026, 31/12/99, 30-12-15, soon, 2019-13-45, 7",
}


@pytest.mark.parametrize(("expected", "dates"), END_DATES.items())
def test_end_dates(read, expected, dates):
    outcomes = {text: outcome(read, "Expiry date", text) for text in dates.split(", ")}
    assert outcomes == dict.fromkeys(outcomes, expected)


def test_end_date_headings(read):
    headings = (
        "Expires, Valid to, DATE_OF_EXPIRY, Cancellation Date, End date, Date d'expiration, "
        "Fin de validité, Gültig bis, Ablaufdatum, Fecha de vencimiento, Data de validade, Ważne do"
    )
    outcomes = {each: outcome(read, each, "2020-01-01") for each in headings.split(", ")}
    assert outcomes == dict.fromkeys(outcomes, "left out")
    assert outcome(read, "Date of issue", "2020-01-01") == "kept"


def test_an_active_status_outweighs_a_recent_end_date_only(read):
    assert outcome(read, "Status;Expiry", "Active;2026-01-31") == "warned"
    assert outcome(read, "Status;Expiry", "Active;2024-01-31") == "left out"


def test_a_workbook_s_dates_are_judged_by_today(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx", {"default_date_format": "d/m/yy"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Call sign", "MHz", "Emission", "Valid until", "Licensee", "Site"])
        sheet.write_row(1, 0, ["old", 155.1, "11K0F3E", date(2020, 1, 2)])
        sheet.write_row(2, 0, ["new", 155.2, "11K0F3E", date(2199, 1, 2), "Port", "Pier 4"])
    (license,) = import_licenses(tmp_path / "a.xlsx")["licenses"]
    assert (license["call_sign"], license["holder"], license["site"]) == ("new", "Port", "Pier 4")
