"""What the name of a channel or a column says about it, in the usual languages."""

import re
import unicodedata

from beatwise.device.leads import standard_lead

from .raw_file import Channel

UV_PER_UNIT = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}

_VOLTS = {
    "nV": "nv|nanovolts?",
    "uV": "[uμ]v|mi[ck]ro ?volt(?:s|ios)?|мкв|微伏",
    "mV": "mv|mill?i ?volt(?:s|ios)?|мв|毫伏",
    "V": "v|volt(?:s|ios)?",
}
_SECONDS = {
    1e-9: "ns|nanos|nanose[ckg][a-z]*",
    1e-6: "[uμ]s|[uμ]secs?|micros|mi[ck]rose[ckg][a-z]*|мкс",
    1e-3: "ms|msecs?|mill?is|mill?is?se[ckg][a-z]*|мс|毫秒",
    1.0: "s|se[ckg]s?|se[ckg][ou]nd[a-z]*|\u0441|сек|秒",
    60.0: "min|minut[a-z]*",
}
_ECG = re.compile(r"e[ck]g|exg|[eé]le[ck]tro[ck]ardio|экг|心電|心电|심전도")
_TIME = re.compile(
    r"time|stamp|elapsed|clock|epoch|zeit|temps|tiempo|tempo|tijd|czas|время|時間|时间|時刻|시간"
    r"|^(t|ts|tid|aika|cas|zaman)\b"
)
_OTHER = re.compile(
    r"resp|pleth|ppg|spo2|sao2|press|puls|accel|gyro|magnet|marker|event|trigger|annot|label|peak"
    r"|status|quality|batter|digital|lead.?s?.?off|heart.?rate|e[emo]g|flow|snor"
    r"|\b(abp|art|bp|cvp|pap|icp|co2|eda|gsr|hr|bpm|rr|ibi|acc|temp|temperature|lo|aux|other)\b"
)
_BIPOLAR = {"LA-RA": "I", "LL-RA": "II", "LL-LA": "III"}
_ELECTRODES = re.compile(rf"(?<![A-Z])({'|'.join(_BIPOLAR)})(?![A-Z])")
_PRINTABLE = re.compile(
    r"(?i)((e[ck]g|exg|ch|chan|channel|lead|signal|value|raw|adc|mcl|ml|cm|cc|cs|filtered"
    r"|measurement|heart ?rate|resp|pleth|abp|[av](?=\d)|v?[xyz]\b|v\b)"
    r"[ _-]*(\d\d?r?(?!\d)[ _-]*)?)+"
)


def _words(text: str) -> str:
    """Lower case, with `ecg_uV`, `timeMs` and `ECG(µV)` all cut into words."""
    text = unicodedata.normalize("NFKC", text[:200])
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[a-z]{3})(?=[MU]V)", " ", text)
    return re.sub(r"[\W_]+", " ", text).strip().lower()


def voltage_unit(text: str) -> str | None:
    """The unit that `text` is or ends in, as a key of UV_PER_UNIT."""
    # A micro sign saved in the wrong code page must not leave a bare V.
    words = _words(re.sub("(Â?[µμ]|Î¼|ƒÊ|[?\ufffdæ¦Ì]+) ?(?=V)", "u", text))
    words = re.sub(r"\b([umn]) v$", r"\1v", words)
    if re.search(r"\d ?[a-zμ]?v$", words) and re.search(r"[\d.,]+ ?[a-zµμ]?V\W*$", text):
        return None  # `0.01 mV` or `3.3V` is a step or a reference, not the unit
    if words.endswith(" v") and not re.search(r"[(\[_/] ?[Vv]\W*$", text):
        return None  # `Lead V`, or someone's initial
    return next((u for u, form in _VOLTS.items() if re.search(rf"(^| )({form})$", words)), None)


def uv_per_unit(text: str) -> float | None:
    return UV_PER_UNIT.get(voltage_unit(text) or "")


def seconds_per_unit(text: str) -> float | None:
    words = _words(text)
    return next((s for s, form in _SECONDS.items() if re.search(rf"(^| )({form})$", words)), None)


def says_time(name: str) -> bool:
    return bool(_TIME.search(_words(name)) or seconds_per_unit(name))


def says_ecg(name: str) -> bool:
    return bool(_ECG.search(_words(name))) and not says_other(name)


def is_signal(name: str) -> bool:
    """Whether the name is that of an ECG's samples, and not of their times."""
    return bool(lead_of(name)) or (says_ecg(name) and not seconds_per_unit(name))


def says_other(name: str) -> bool:
    """Whether the name is that of a signal that is not an ECG."""
    return bool(_OTHER.search(_words(name)))


def lead_of(name: str) -> str | None:
    """The standard lead in a name, which may carry a unit or a reference: `ECG V1-Ref [mV]`."""
    if pair := _ELECTRODES.search(name[:200]):
        return _BIPOLAR[pair[1]]
    name = re.sub(r"(?i)-ref\b|^mdc_|отведение|誘導|导联|導程|유도|リード|第", "", name[:200])
    return standard_lead(unicodedata.normalize("NFKC", name).replace("μ", "u"))


def own_name(channel: Channel) -> str | None:
    """A name that is safe to show. Free text in a file may be a person's name, so it never is."""
    name = re.sub(r"\s*[(\[].*", "", channel.name[:40]).strip()
    return lead_of(channel.name) or (
        name if len(name) < 25 and _PRINTABLE.fullmatch(name) else None
    )


def label(channel: Channel) -> str:
    """What a message calls one of the file's channels."""
    return own_name(channel) or f"channel {channel.number}"
