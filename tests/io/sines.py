"""Recordings whose channels are sines of 20 µV at 6, 7, 8... Hz, and writers for rare formats."""

import struct

import numpy as np
import pandas as pd

from eeggraphs.io import Reading, read_recording
from eeggraphs.preprocess import Preprocessing, preprocess

NAMES = ["Fp1", "Fp2", "F3", "F4", "C3", "Cz", "O1", "O2"]


def sines(count=8, seconds=16, sfreq=128):
    time = np.arange(round(seconds * sfreq)) / sfreq
    return 20 * np.sin(2 * np.pi * (6 + np.arange(count))[:, None] * time)


def frame_of(names=NAMES, **options):
    return pd.DataFrame(sines(len(names), **options).T, columns=names).round(4)


def windows_of(path, reading=None, **steps):
    recording = read_recording(path, Reading(**reading or {}))
    return preprocess(recording, Preprocessing(reference="as_recorded", **steps))


def assert_sines(path, reading=None, starts=(0, 4, 8, 12), names=NAMES, **steps):
    """Each named channel has its frequency and amplitude, in windows that begin at these times."""
    windows = windows_of(path, reading, **steps)
    np.testing.assert_allclose(windows.report["starts"], starts, atol=0.01)
    assert (len(windows.montage), windows.report["unit_factor"]) == (len(names), 1)
    data = windows.data[:, windows.montage.index(names)]
    spectrum = np.abs(np.fft.rfft(data)).mean(axis=0) * 2 / data.shape[-1]
    peaks = spectrum.argmax(axis=1) * windows.sfreq / data.shape[-1]
    assert peaks.tolist() == list(range(6, 6 + len(names)))
    np.testing.assert_allclose(spectrum.max(axis=1), 20, rtol=0.03)


def frames(dtype, step):
    """The samples one time after another, in steps of so many microvolts."""
    return (sines().T / step).round().astype(dtype).tobytes()


def write_gdf(path, records=16):
    count = len(NAMES)
    start = b"GDF 1.25" + b"X X".ljust(80) + b" " * 80 + b"2020010100000000"
    start += struct.pack("<q44xqIII", 256 * (count + 1), records, 1, 1, count)
    fields = b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 80 * count
    fields += b"uV".ljust(8) * count
    for kind, value in (("<d", -327.68), ("<d", 327.67), ("<q", -32768), ("<q", 32767)):
        fields += struct.pack(kind, value) * count
    fields += b" " * 80 * count + struct.pack("<I", 128) * count + struct.pack("<I", 3) * count
    samples = (sines() * 100).round().astype("<i2").reshape(count, 16, 128).swapaxes(0, 1)
    no_events = b"\1\x80\0\0\0\0\0\0"
    path.write_bytes(start + fields.ljust(256 * count, b"\0") + samples.tobytes() + no_events)


def write_neuroscan(path, count=8):
    start, samples = bytearray(b"Version 3.0".ljust(900, b"\0")), frames("<i2", 0.01)
    struct.pack_into("<H4xH", start, 370, count, 128)
    struct.pack_into("<i", start, 864, 2048)
    struct.pack_into("<ifi", start, 886, 900 + 75 * 8 + len(samples), 16, 1)
    for place, name in enumerate(NAMES):
        own = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<ff", own, 19, place % 3, place // 3)
        struct.pack_into("<f8xf", own, 59, 2.048, 1)
        start += own
    path.write_bytes(start + samples + struct.pack("<Bii", 2, 0, 0))


def write_nihon(path, tenths=160):
    start, version = bytearray(0x1800), b"EEG-1100C V01.00"
    start[:16] = start[0x81:0x91] = version
    struct.pack_into("<BI", start, 0x91, 1, 0x400)
    struct.pack_into("<BI", start, 0x400 + 17, 1, 0x1800)
    start[0x17FE] = 1
    block = bytearray(39)
    struct.pack_into("<HI6xB", block, 26, 128, tenths, len(NAMES))
    block += b"".join(bytes([place]).ljust(10, b"\0") for place in range(len(NAMES)))
    samples = np.vstack([sines() / (6400 / 65536), np.zeros(2048)]).T.round() + 32768
    path.write_bytes(start + block + samples.astype("<u2").tobytes())
    names = "".join(f"{place:04d}={name.upper()}\n" for place, name in enumerate(NAMES))
    path.with_suffix(".21e").write_text(f"[ELECTRODE]\n{names}")


def write_persyst(path, count=8, more=""):
    names = "".join(f"{name}-Ref={place}\n" for place, name in enumerate(NAMES, start=1))
    path.write_text(
        f"[FileInfo]\nFile=C:\\eeg\\{path.stem}.dat\nFileType=Interleaved\nSamplingRate=128\n"
        f"HeaderLength=0\nCalibration=0.01\nWaveformCount={count}\nDataType=0\n\n"
        f"[Patient]\nTestDate=2020-13-45\nfree text\n[ChannelMap]\n{names}{more}"
    )
    path.with_suffix(".dat").write_bytes(frames("<i2", 0.01))


def write_nicolet(path, samples=2048):
    path.with_suffix(".head").write_text(
        f"start_ts=2020-01-01 00:00:00.000\nnum_samples={samples}\nsample_freq=128\n"
        f"conversion_factor=0.01\nnum_channels=8\nelec_names=[{','.join(NAMES)}]\n"
    )
    path.write_bytes(frames("<i2", 0.01))


def write_curry(path, samples=2048):
    def listed(name, lines):
        return [f"{name} START", f"{name} END", f"{name} START_LIST", *lines, f"{name} END_LIST"]

    times = ("Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec")
    lines = ["FileVersion = 804", f"NumSamples = {samples}", "NumChannels = 8", "NumTrials = 1"]
    lines += ["SampleFreqHz = 128", "SampleTimeUsec = 7812.5", "DataByteOrder = INTEL"]
    lines += ["AmplifierInfo = none", *(f"Start{name} = 1" for name in times)]
    lines += ["DEVICE_PARAMETERS START", "DataUnit = uV", "NumChanThisGroup = 8"]
    lines += ["DEVICE_PARAMETERS END", *listed("IMPEDANCE_VALUES", ["1 " * 8])]
    lines += listed("LABELS", NAMES) + listed("SENSORS", [f"{i}\t{i % 3}\t80" for i in range(8)])
    path.with_suffix(".cdt.dpa").write_text("\n".join(lines) + "\n")
    path.write_bytes(sines().T.astype("<f4").tobytes())


def write_xdf(path, count=8, pause=0, markers=(), irregular=None):
    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    def header(stream, kind, size, rate, form, more=""):
        text = f"<info><name>{kind}</name><type>{kind}</type><channel_count>{size}</channel_count>"
        text += f"<nominal_srate>{rate}</nominal_srate><channel_format>{form}</channel_format>"
        return chunk(2, stream, f"{text}{more}</info>".encode())

    def samples(stream, stamped):
        rows = [struct.pack("<Bd", 8, time) + values for time, values in stamped]
        return chunk(3, stream, struct.pack("<BI", 4, len(rows)) + b"".join(rows))

    about = "".join(f"<channel><label>{n}</label><unit>MilliVolts</unit></channel>" for n in NAMES)
    stamps = 100 + np.arange(2048) / 128 + pause * (np.arange(2048) >= 768)
    rows = zip(stamps, map(bytes, (sines().T / 1000).astype("<f4", order="C")), strict=True)
    texts = [(100 + time, bytes([1, len(text)]) + text.encode()) for time, text in markers]
    content = header(1, "EEG", count, 128, "float32", f"<desc><channels>{about}</channels></desc>")
    content += header(2, "Markers", 1, 0, "string") + samples(1, rows) + samples(2, texts)
    if irregular:  # A stream of this kind and format, which has the value 1 some 60 times a second.
        one = np.ones(1, irregular[1]).tobytes()
        content += header(3, irregular[0], 1, 0, irregular[1])
        content += samples(3, [(time, one) for time in stamps[::2]])
    path.write_bytes(b"XDF:" + content)
