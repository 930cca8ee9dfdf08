"""Makes rows of the license registers that have no headings, using the published field numbers."""


def fields(count, filled):
    return [str(filled.get(number, "")) for number in range(1, count + 1)]


def ised(direction, mhz, emission, call_sign="", authorization="010-001", site="", holder=""):
    names = {32: site, 34: call_sign, 48: authorization, 55: holder}
    row = fields(61, {1: direction, 2: mhz, 12: emission, **names})
    return ",".join(f'"{field}"' for field in row)


def uls_em(serial, call_sign, mhz, emission):
    filled = {1: "EM", 2: serial, 5: call_sign, 6: 1, 7: 1, 8: mhz, 10: emission, 13: 1}
    return "|".join(fields(16, filled))


def uls_fr(serial, mhz, upper_mhz="", tolerance_pct=""):
    filled = {1: "FR", 2: serial, 7: 1, 8: 1, 11: mhz, 12: upper_mhz, 18: tolerance_pct, 27: 1}
    return "|".join(fields(29, filled))


def uls_hd(serial, status, expiry=""):
    return "|".join(fields(50, {1: "HD", 2: serial, 6: status, 9: expiry}))


def uls_en(serial, entity_type, name="", first_name="", last_name=""):
    filled = {1: "EN", 2: serial, 6: entity_type, 8: name, 9: first_name, 11: last_name}
    return "|".join(fields(30, filled))


def uls_lo(serial, number, address, city, state, name=""):
    filled = {1: "LO", 2: serial, 9: number, 12: address, 13: city, 15: state, 43: name}
    return "|".join(fields(51, filled))
