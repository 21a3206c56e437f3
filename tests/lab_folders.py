"""One small recording in each format that labs have, written without the product's own code."""

import struct
from datetime import UTC, datetime, timedelta
from pathlib import Path

import h5py
import mne
import numpy as np
from recordings import NAMES, ONSETS_S, RTS_MS, SFREQ, expected_epochs, make_raw, signal_uv
from scipy.io import savemat

PRESS = 9
STIMULI = [(onset, 1 + number % 2) for number, onset in enumerate(ONSETS_S)]
MARKS = sorted([*STIMULI, *((onset, PRESS) for onset in ONSETS_S + RTS_MS / 1000)])


def marked_raw(seed, form="{}"):
    # MNE's export to BrainVision rounds onsets down.
    onsets, codes = zip(*MARKS, strict=True)
    marks = mne.Annotations(np.add(onsets, 1e-6), 0, [form.format(code) for code in codes])
    return make_raw(signal_uv(seed=seed)).set_annotations(marks)


def with_triggers(seed, name):
    pulses = np.zeros((1, signal_uv().shape[1]))
    for onset, code in MARKS:
        pulses[0, round(onset * SFREQ) : round(onset * SFREQ) + 3] = code
    info = mne.create_info([*NAMES, name], SFREQ, ["eeg"] * len(NAMES) + ["stim"])
    return mne.io.RawArray(np.vstack([signal_uv(seed=seed) * 1e-6, pulses]), info, verbose="error")


def write_brainvision(path, seed):
    marked_raw(seed, "Stimulus/S{:3}").export(path, verbose="error")


def write_exported(path, seed):
    marked_raw(seed).export(path, verbose="error")


def write_fif(path, seed):
    # As cropped recordings do, it starts at a sample other than 0.
    raw = with_triggers(seed, "STI 014")
    mne.io.RawArray(raw.get_data(), raw.info, first_samp=731, verbose="error").save(path, verbose="error")


def write_biosemi(path, seed):
    import edfio

    data = with_triggers(seed, "Status").get_data()
    signals = [
        edfio.BdfSignal(row * 1e6, SFREQ, label=name, physical_dimension="uV")
        for name, row in zip(NAMES, data, strict=False)
    ]
    whole = (-(2**23), 2**23 - 1)
    edfio.Bdf([*signals, edfio.BdfSignal(data[-1], SFREQ, label="Status", physical_range=whole)]).write(path)


def write_neuroscan(path, seed):
    samples = np.round(signal_uv(seed=seed) * 100).astype("<i2")
    header = bytearray(900 + 75 * len(NAMES))
    struct.pack_into("<H", header, 370, len(NAMES))
    struct.pack_into("<H", header, 376, round(SFREQ))
    struct.pack_into("<i", header, 864, samples.shape[1])
    struct.pack_into("<i", header, 886, len(header) + samples.nbytes)
    for number, name in enumerate(NAMES):
        start = 900 + 75 * number
        header[start : start + len(name)] = name.encode()
        struct.pack_into("<ff", header, start + 19, np.cos(number), np.sin(number))
        struct.pack_into("<f", header, start + 59, 204.8)
        struct.pack_into("<f", header, start + 71, 0.01)
    events = b"".join(
        struct.pack("<HBBl", code, 0, 0, len(header) + (round(onset * SFREQ) + 1) * 2 * len(NAMES))
        for onset, code in MARKS
    )
    path.write_bytes(header + samples.T.tobytes() + struct.pack("<Bll", 1, len(events), 0) + events)


def write_egi(path, seed):
    data, codes = signal_uv(seed=seed), (1, 2, PRESS)
    pulses = np.zeros((len(codes), data.shape[1]))
    for onset, code in MARKS:
        pulses[codes.index(code), round(onset * SFREQ) : round(onset * SFREQ) + 2] = 1
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 1, 1, 1, 0, 100, len(data), 1, 0, 0, data.shape[1], 3)
    path.write_bytes(header + b"DIN1DIN2DIN9" + np.vstack([data, pulses]).T.astype(">f4").tobytes())


def write_mff(path, seed):
    """With the 33 channels of the smallest net. Returns the signal."""
    import mffpy
    from mffpy.bin_writer import BinWriter

    data, start = signal_uv(33, seed), datetime(2020, 1, 1, tzinfo=UTC)
    writer, signal = mffpy.Writer(str(path)), BinWriter(sampling_rate=round(SFREQ))
    signal.add_block(data.astype(np.float32))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    writer.addbin(signal)
    events = [
        {"beginTime": start + timedelta(seconds=onset + 1e-4), "duration": 1000, "code": f"DIN{code}"}
        for onset, code in MARKS
    ]
    writer.addxml("eventTrack", "Events_DIN.xml", name="DIN", trackType="EVNT", events=events)
    writer.write()
    return data


def write_ahdr(path, seed):
    """BrainVision's V-Amp stores one channel more than its header names."""
    header = path.with_suffix(".vhdr")
    write_brainvision(header, seed)
    samples = np.fromfile(path.with_suffix(".eeg"), "<f4").reshape(-1, len(NAMES))
    np.c_[samples, samples[:, 0]].tofile(path.with_suffix(".eeg"))
    path.write_text(header.read_text("utf-8").replace(".vmrk", ".amrk"), "utf-8")
    header.unlink()
    path.with_suffix(".vmrk").rename(path.with_suffix(".amrk"))


def write_gdf(path, seed):
    """Version 1.25, in records of one second."""
    count, records = (
        len(NAMES),
        np.round(signal_uv(seed=seed) * 100).astype("<i2").reshape(len(NAMES), -1, 100),
    )
    header = b"GDF 1.25" + b"X X".ljust(160) + b"2020010100000000" + struct.pack("<q", 256 * (count + 1))
    header += bytes(44) + struct.pack("<q3I", records.shape[1], 1, 1, count)
    header += b"".join(name.encode().ljust(16) for name in NAMES) + b" " * 80 * count + b"uV".ljust(8) * count
    for form, value in (("<d", -300), ("<d", 300), ("<q", -30_000), ("<q", 30_000)):
        header += struct.pack(form, value) * count
    header += (
        b" " * 80 * count + struct.pack("<i", 100) * count + struct.pack("<i", 3) * count + bytes(32 * count)
    )
    onsets, codes = np.transpose(MARKS)
    events = b"\1" + (100).to_bytes(3, "little") + struct.pack("<I", len(MARKS))
    events += (np.round(onsets * SFREQ) + 1).astype("<u4").tobytes() + codes.astype("<u2").tobytes()
    path.write_bytes(header + records.transpose(1, 0, 2).tobytes() + events)


def write_xdf(path, seed):
    """An EEG stream and one of markers, on a clock that does not start at 0."""

    def chunk(tag, content):
        return b"\4" + struct.pack("<IH", len(content) + 2, tag) + content

    def stream(number, fields, samples):
        stamped = b"".join(b"\x08" + struct.pack("<d", 500 + time_s) + own for time_s, own in samples)
        start = struct.pack("<I", number)
        offset = chunk(4, start + struct.pack("<dd", 500, 0))
        return (
            chunk(2, start + f"<info>{fields}</info>".encode())
            + offset
            + chunk(3, start + b"\4" + struct.pack("<I", len(samples)) + stamped)
        )

    def about(kind, count, rate, form):
        fields = {
            "name": kind,
            "type": kind,
            "channel_count": count,
            "nominal_srate": rate,
            "channel_format": form,
        }
        return "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())

    channels = "".join(f"<channel><label>{name}</label><unit>microvolts</unit></channel>" for name in NAMES)
    eeg = [(n / SFREQ, own.astype("<f4").tobytes()) for n, own in enumerate(signal_uv(seed=seed).T)]
    path.write_bytes(
        b"XDF:"
        + chunk(1, b"<info><version>1.0</version></info>")
        + stream(
            1,
            about("EEG", len(NAMES), SFREQ, "float32") + f"<desc><channels>{channels}</channels></desc>",
            eeg,
        )
        + stream(2, about("Markers", 1, 0, "string"), [(onset, b"\1\1%d" % code) for onset, code in MARKS])
    )


def write_curry(path, seed):
    """Version 8: floats, a file of parameters and one of events."""
    data = signal_uv(seed=seed)
    data.T.astype("<f4").tofile(path)
    values = {"NumSamples": data.shape[1], "NumChannels": len(data), "NumTrials": 1, "SampleFreqHz": SFREQ}
    values |= {
        "TriggerOffsetUsec": 0,
        "DataFormat": "FLOAT",
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "none",
        "DataSampOrder": "SAMP",
        "SampleTimeUsec": 10_000,
    }
    values |= {f"Start{part}": 1 for part in ("Month", "Day", "Hour", "Min", "Sec", "Millisec")} | {
        "StartYear": 2020
    }
    device = {"NumChanThisGroup": len(data), "DataUnit": "uV"}

    def listed(name, lines):
        return (
            f"{name} START_LIST\t# Do not edit!\n"
            + "".join(f"{line}\n" for line in lines)
            + f"{name} END_LIST\n"
        )

    text = "".join(
        f"{name} START\n" + "".join(f"\t{key} = {value}\n" for key, value in own.items()) + f"{name} END\n"
        for name, own in (("DATA_PARAMETERS", values), ("DEVICE_PARAMETERS", device))
    )
    places_mm = (f"{90 * np.cos(n):.1f}\t{90 * np.sin(n):.1f}\t20" for n in range(len(data)))
    for name, lines in (("LABELS", NAMES), ("SENSORS", places_mm)):
        text += f"{name} START\n\tListNrRows = {len(data)}\n{name} END\n" + listed(name, lines)
    Path(f"{path}.dpa").write_text(text)
    rows = (
        [sample := round(onset * SFREQ), 0, code, 0, sample, sample, 0, 0, 0, 0, 0] for onset, code in MARKS
    )
    Path(f"{path}.cef").write_text(
        listed("NUMBER_LIST", ("\t".join(map(str, row)) for row in rows))
        + listed("REMARK_LIST", [""] * len(MARKS))
    )


def trials_uv(seed, code):
    """One condition's epochs from -200 to 1000 ms, and its RTs."""
    return expected_epochs(signal_uv(seed=seed), ONSETS_S[code - 1 :: 2]), RTS_MS[code - 1 :: 2]


def write_toolbox(path, seed, code):
    data, rt = trials_uv(seed, code)
    savemat(path, {"data": data.T, "rt": rt[:, None]})


def write_toolbox_v73(path, seed, code):
    data, rt = trials_uv(seed, code)
    with h5py.File(path, "w", userblock_size=512) as file:
        # HDF5 holds MATLAB's arrays with their axes reversed.
        for name, values in {"data": data, "rt": rt[None]}.items():
            file.create_dataset(name, data=values).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def write_epochs(path, seed, code):
    import pandas as pd

    data, rt = trials_uv(seed, code)
    info, metadata = make_raw().info, pd.DataFrame({"rt": rt})
    mne.EpochsArray(data * 1e-6, info, tmin=-0.2, metadata=metadata, verbose="error").save(
        path, verbose="error"
    )


def write_eeglab_epochs(path, seed, code):
    epochs = mne.EpochsArray(trials_uv(seed, code)[0] * 1e-6, make_raw().info, tmin=-0.2, verbose="error")
    epochs.export(path, verbose="error")
