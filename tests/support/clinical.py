"""Clinical ECG files, written from their published layouts, each with a name and a birth date."""

import base64
import binascii
import io
import struct

import numpy as np
import pydicom

RATE_HZ = 500
UV_PER_COUNT = 2.5
NAME, BORN = "Mustermann", "1964"
SCP_CODES = {"I": 1, "II": 2, "V1": 3}


def _packed(counts):
    return counts.astype("<i2").tobytes()


def aecg(leads):
    sequence = "<component><sequence><code code='{}'/><value>{}</value></sequence></component>"
    time = f"<head value='0' unit='s'/><increment value='{1 / RATE_HZ}' unit='s'/>"
    scale = f"<origin value='-250' unit='uV'/><scale value='{UV_PER_COUNT / 1000}' unit='mV'/>"
    sequences = sequence.format("TIME_RELATIVE", time) + "".join(
        sequence.format(
            f"MDC_ECG_LEAD_{lead}", f"{scale}<digits>{' '.join(map(str, counts + 100))}</digits>"
        )
        for lead, counts in leads.items()
    )
    return (
        f"<?xml version='1.0'?><!-- {'<b>licence</b> ' * 400} -->"
        "<AnnotatedECG xmlns='urn:hl7-org:v3'><componentOf><timepointEvent><componentOf>"
        "<subjectAssignment><subject><trialSubject><subjectDemographicPerson>"
        f"<name>{NAME}</name><birthTime value='{BORN}0812'/>"
        "</subjectDemographicPerson></trialSubject></subject></subjectAssignment>"
        "</componentOf></timepointEvent></componentOf><component><series><code code='RHYTHM'/>"
        f"<component><sequenceSet>{sequences}</sequenceSet></component></series></component>"
        "</AnnotatedECG>"
    ).encode()


def muse(leads):
    def waveform(kind, stop):
        data = "".join(
            f"<LeadData><LeadAmplitudeUnitsPerBit>{UV_PER_COUNT}</LeadAmplitudeUnitsPerBit>"
            f"<LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits><LeadID>{lead}</LeadID>"
            f"<WaveFormData>{base64.encodebytes(_packed(counts[:stop])).decode()}</WaveFormData>"
            "</LeadData>"
            for lead, counts in leads.items()
        )
        return (
            f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>{RATE_HZ}</SampleBase>"
            f"<HighPassFilter>16</HighPassFilter>{data}</Waveform>"
        )

    return (
        '<?xml version="1.0" encoding="ISO-8859-1"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n'
        f"<RestingECG><PatientDemographics><DateofBirth>08-12-{BORN}</DateofBirth>"
        f"<PatientLastName>{NAME} Müller</PatientLastName></PatientDemographics>"
        f"{waveform('Median', 600)}{waveform('Rhythm', None)}</RestingECG>"
    ).encode("latin-1")


def philips(leads):
    counts = np.array(list(leads.values()))
    return (
        '<?xml version="1.0" encoding="utf-16"?><restingecgdata xmlns="http://www3.medical.philips.com">'
        "<documentinfo><documenttype>PhilipsECG</documenttype>"
        "<documentversion>1.04</documentversion></documentinfo><patient><generalpatientdata>"
        f"<name><lastname>{NAME}</lastname></name><age><dateofbirth>{BORN}-08-12</dateofbirth></age>"
        "</generalpatientdata></patient><waveforms><parsedwaveforms dataencoding='Base64' "
        f"leadlabels='{' '.join(leads)}' samplespersecond='{RATE_HZ}' resolution='{UV_PER_COUNT}' "
        f"durationperchannel='{1000 * counts.shape[1] // RATE_HZ}'>"
        f"{base64.b64encode(_packed(counts)).decode()}</parsedwaveforms></waveforms></restingecgdata>"
    ).encode("utf-16")


def scp(leads, starts=(1, 1, 1)):
    def checked(content):
        return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content

    def section(number, body):
        body += bytes(len(body) % 2)
        mark = b"" if number else b"SCPECG"
        return checked(struct.pack("<HIBB6s", number, 16 + len(body), 20, 20, mark) + body)

    patient = struct.pack("<BH", 0, len(NAME) + 1) + NAME.encode() + b"\0"
    patient += struct.pack("<BHHBB", 10, 4, int(BORN), 8, 12) + b"\xff\0\0"
    spans = b"".join(
        struct.pack("<IIB", start, start + len(counts) - 1, SCP_CODES[lead])
        for start, (lead, counts) in zip(starts, leads.items(), strict=True)
    )
    rhythm = struct.pack("<HHBB", int(1000 * UV_PER_COUNT), 10**6 // RATE_HZ, 0, 0)
    rhythm += b"".join(struct.pack("<H", 2 * len(counts)) for counts in leads.values())
    rhythm += b"".join(map(_packed, leads.values()))
    bodies = {1: patient, 3: bytes([len(leads), 4]) + spans, 6: rhythm}
    sections = {number: section(number, body) for number, body in bodies.items()}
    pointers, at = b"", 7
    for number, size in {0: 56, **{n: len(s) for n, s in sections.items()}}.items():
        pointers += struct.pack("<HII", number, size, at)
        at += size
    return checked(struct.pack("<I", at - 1) + section(0, pointers) + b"".join(sections.values()))


def dicom(leads):
    def dataset(**values):
        made = pydicom.Dataset()
        made.update(values)
        return made

    def code(value, scheme, meaning):
        return [dataset(CodeValue=value, CodingSchemeDesignator=scheme, CodeMeaning=meaning)]

    counts = np.column_stack(list(leads.values()))
    channels = [
        dataset(
            ChannelSourceSequence=code(f"5.6.3-9-{SCP_CODES[lead]}", "SCPECG", f"Lead {lead}"),
            ChannelSensitivity=UV_PER_COUNT,
            ChannelSensitivityUnitsSequence=code("uV", "UCUM", "microvolt"),
        )
        for lead in leads
    ]
    waveform = dataset(
        NumberOfWaveformChannels=len(leads),
        NumberOfWaveformSamples=len(counts),
        SamplingFrequency=RATE_HZ,
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
    )
    waveform.add_new("WaveformData", "OW", _packed(counts))
    file = dataset(
        SOPClassUID=pydicom.uid.TwelveLeadECGWaveformStorage,
        SOPInstanceUID="1.2.3",
        StudyInstanceUID="1." + "2" * (len(NAME) - 2),
        PatientName=NAME,
        PatientBirthDate=f"{BORN}0812",
        WaveformSequence=[waveform],
    )
    file.file_meta = pydicom.dataset.FileMetaDataset()
    file.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian
    file.save_as(buffer := io.BytesIO(), enforce_file_format=True)
    # A name where a number belongs, which pydicom would quote.
    return buffer.getvalue().replace(file.StudyInstanceUID.encode(), NAME.encode())


WRITERS = {"aecg": aecg, "muse": muse, "philips": philips, "scp": scp, "dicom": dicom}
