import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mupilot_edge.base.errors import MupilotError, MupilotWarning
from mupilot_trainer import read_recording
from mupilot_trainer.readers.text import blocks, scanner
from tests.trainer.readers import writing
from tests.trainer.readers.writing import FORMS, RATES, as_text, cue_list, eeg, pulses, save

STYLES = [(",", "."), (", ", "."), (", ", ","), (";", "."), (";", ","), ("\t", "."), ("\t", ",")]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
ROWS = 500
MARKERS = pulses(ROWS, {50: 1, 300: 2})


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("text") / "run.dat"


@pytest.mark.slow
@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(
    channels=st.sampled_from([4, 8, 16]),
    seed=st.integers(0, 1000),
    style=st.sampled_from(STYLES),
    encoding=st.sampled_from(ENCODINGS),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n", "\n\n"]),
    title=st.sampled_from(["", "Séance 3, Zoë\n\n"]),
    ending=st.sampled_from(["whole", "no newline", "cut"]),
)
def test_every_form_reads_back_equal_however_it_was_saved(
    path, form, channels, seed, style, encoding, newline, title, ending
):
    samples = eeg(ROWS, channels, seed)
    text = title + as_text(*FORMS[form](samples, MARKERS), *style)
    cut = text.splitlines()[-1][: 1 + seed % 30]
    text = {"whole": text, "no newline": text[:-1], "cut": text + cut}[ending]
    path.write_bytes(text.replace("\n", newline).encode(encoding))
    recording = read_recording(path)
    assert recording.rate == RATES[channels]
    np.testing.assert_allclose(recording.samples, samples, rtol=1e-14)
    expected = [(50, "1"), (300, "2")] if form in writing.FORMS_WITH_MARKERS else []
    assert [(round(cue.onset * recording.rate), cue.label) for cue in recording.cues] == expected


@settings(max_examples=10)
@given(
    channels=st.sampled_from([8, 16]),
    seed=st.integers(0, 1000),
    encoding=st.sampled_from(ENCODINGS),
    tail=st.sampled_from(["", "\0" * 3000, "2A,FB52"]),
)
def test_sd_card_reads_back_equal(path, channels, seed, encoding, tail):
    counts = np.round(eeg(300, channels, seed) / writing.UV_PER_COUNT).astype(int)
    path.write_bytes((writing.sd_card(counts) + tail).encode(encoding))
    recording = read_recording(path, file_rate=250)
    np.testing.assert_allclose(recording.samples, counts * writing.UV_PER_COUNT)


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8", "utf-16"])
@pytest.mark.parametrize("size", [4001, 9973])
def test_the_size_of_the_blocks_changes_nothing(path, monkeypatch, size, encoding):
    samples = eeg(2000, 4)
    titles, names, table = writing.plain_table(samples, np.zeros(2000))
    table[1900][-1] = "détente"
    path.write_bytes(as_text(titles, names, table).replace("\n", "\r\n").encode(encoding))
    monkeypatch.setattr(blocks, "BLOCK_BYTES", size)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, samples, rtol=1e-14)
    assert cue_list(recording) == [(9.5, 0.5, "détente")]


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("names", [None, [f"ch{n}" for n in range(24)]])
def test_brainflow_saved_through_pandas(path, index, names):
    samples = eeg(ROWS)
    matrix = np.array(writing.brainflow(samples, MARKERS)[2], float)
    pd.DataFrame(matrix, columns=names).to_csv(path, index=index)
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, samples)
    assert [cue.label for cue in recording.cues] == ["1", "2"]


def test_gui_file_saved_again_by_a_spreadsheet(path):
    samples = eeg(ROWS)
    titles, names, table = writing.new_gui(samples, MARKERS, 5)
    table = [[*row[:-3], "1.7E+09", row[-2], row[-1][14:21]] for row in table]
    save(path, [title + ";" * 24 for title in titles], names, table, separator=";", decimal=",")
    recording = read_recording(path)
    np.testing.assert_allclose(recording.samples, samples)
    assert (recording.rate, len(recording.cues)) == (250, 2)


@pytest.mark.parametrize("marks", [",.", ".,", " ,"])
def test_thousands_separators_in_quoted_cells(path, marks):
    samples = eeg(ROWS, 4)
    cells = [
        [f'"{value:,.2f}"'.translate(str.maketrans(",.", marks)) for value in row]
        for row in samples
    ]
    path.write_text("C3,Cz,C4,Pz\n" + "".join(",".join(row) + "\n" for row in cells))
    np.testing.assert_allclose(read_recording(path, file_rate=250).samples, samples)


@pytest.mark.parametrize("every", [10, 400])
def test_old_gui_rows_may_leave_out_their_auxiliary_columns(path, every):
    samples = eeg(ROWS)
    titles, _, table = writing.old_gui(samples, None, 2)
    save(path, titles, None, [row[: 9 if n % every else 12] for n, row in enumerate(table)])
    np.testing.assert_allclose(read_recording(path).samples, samples)


def test_names_tell_eeg_from_everything_else(path):
    samples = eeg(ROWS, 3)
    frame = pd.DataFrame(samples / 1000, columns=["c3 (mV)", "CZ (mV)", "C4 (mV)"])
    frame.insert(0, "Subject", "S01")
    frame[["AccX", "Gyro_Y", "EOG", "battery", "trial"]] = eeg(ROWS, 5)
    frame["Class"] = np.repeat(["Left", "left ", "LEFT", "Right"], ROWS // 4)
    path.write_text("Sampling rate: 100 Hz\n" + frame.to_csv())
    recording = read_recording(path)
    assert recording.channels == ("C3", "Cz", "C4")
    np.testing.assert_allclose(recording.samples, samples)
    assert cue_list(recording) == [(0, 3.75, "left"), (3.75, 1.25, "right")]
    assert read_recording(path, channels=["EOG", "C3"]).channels == ("EOG", "C3")


def test_bare_matrix_with_a_last_column_of_markers(path):
    samples = eeg(ROWS, 3)
    np.savetxt(path, np.column_stack([samples, MARKERS]))
    with pytest.raises(MupilotError, match="--file-rate"):
        read_recording(path)
    recording = read_recording(path, file_rate=100)
    np.testing.assert_allclose(recording.samples, samples)
    assert [cue.label for cue in recording.cues] == ["1", "2"]


def test_marker_column_can_be_chosen_by_number(path):
    titles, _, table = writing.old_gui(eeg(ROWS), None, 3)
    table[100][9] = "7.000"
    save(path, titles, None, [[*row[:9], row[9].replace("0.040", "0"), *row[10:]] for row in table])
    assert cue_list(read_recording(path, marker_column="10")) == [(0.4, 1.6, "7")]
    with pytest.raises(MupilotError, match=r"no column cue.*from 1 to 13"):
        read_recording(path, marker_column="cue")


def test_openvibe_events_that_share_a_row_keep_their_own_dates(path):
    titles, names, table = writing.openvibe(eeg(2000), np.zeros(2000))
    table[250][-3:] = ["786:769", "1.0:1.1", "0:4"]
    recording = read_recording(save(path, titles, names, table))
    assert cue_list(recording) == [(1, 3, "786"), (1.1, 4, "769")]


def test_junk_first_rows_leave_no_step(path):
    samples = eeg(ROWS)
    titles, _, table = writing.new_gui(samples, MARKERS, 5)
    save(path, titles, None, [["0.0"] * 25, *table])
    np.testing.assert_allclose(read_recording(path).samples, samples)
    table[0][1:9] = ["0.00"] * 8
    np.testing.assert_allclose(
        read_recording(save(path, titles, None, table)).samples[0], samples[1]
    )


@pytest.mark.parametrize("last", ["Le", ""])
def test_label_cut_in_the_last_line_is_not_a_new_class(path, last):
    rows = "".join(f"{a},{b},Left\n" for a, b in eeg(ROWS, 2))
    path.write_text(f"C3,C4,label\n{rows}1.5,2.5,{last}")
    recording = read_recording(path, file_rate=100)
    assert (recording.duration, cue_list(recording)) == (5, [(0, 5, "left")])


@pytest.mark.parametrize("change", [lambda row: row[:2] + row[3:], lambda row: [*row, "1.5"]])
def test_row_of_the_wrong_width_is_left_out_and_named(path, change):
    samples = eeg(ROWS)
    titles, names, table = writing.plain_table(samples, MARKERS)
    table[200] = change(table[200])
    with pytest.warns(MupilotWarning, match=r"line 202 has (9|11) columns, not 10"):
        recording = read_recording(save(path, titles, names, table))
    np.testing.assert_allclose(recording.samples, np.delete(samples, 200, axis=0))


def test_missing_values_are_held_and_reported(path):
    samples = eeg(ROWS)
    titles, names, table = writing.plain_table(samples, MARKERS)
    table[9][1], table[20][2] = "NaN", "#DIV/0!"
    with pytest.warns(MupilotWarning) as caught:
        recording = read_recording(save(path, titles, names, table))
    assert "line 22 has '#DIV/0!'" in str(caught[0].message)
    samples[9, 0], samples[20, 1] = samples[8, 0], samples[19, 1]
    np.testing.assert_allclose(recording.samples, samples)


@pytest.mark.parametrize("form", ["table", "gui 3", "gui 6", "brainflow"])
def test_decimal_commas_between_bare_commas_are_refused(path, form):
    save(path, *FORMS[form](eeg(ROWS), MARKERS), decimal=",")
    with pytest.raises(MupilotError, match="commas both separate"):
        read_recording(path)


@pytest.mark.parametrize("names", ["C3,Cz,C4", "C3,Cz,C4,Pz,Oz"])
def test_header_that_does_not_fit_the_rows_is_refused(path, names):
    np.savetxt(path, eeg(ROWS, 4), delimiter=",", header=names, comments="")
    with pytest.raises(MupilotError, match=r"names \d columns but line 2 has 4"):
        read_recording(path, file_rate=250)


@settings(max_examples=200)
@given(
    st.floats(-1e30, 1e30).map(lambda value: value if abs(value) > 1e-30 else 0.0),
    st.sampled_from(["{!r}", "{:.2f}", " {:.6f} ", "{:.18e}", "{:.9E}", "{:.30f}", "{:.0f}."]),
)
def test_compiled_scanner_reads_a_number_as_python_does(value, style):
    cell = style.format(value)
    found = scanner.scan(f"x\t{cell}\n".encode(), [1], [scanner.NUMBER], 2)
    assert found.unread[0, 0] == -1
    assert found.values[0, 0] == pytest.approx(float(cell), rel=1e-15, abs=0)


@given(st.text("\t\n 0-.e:x", max_size=40))
def test_compiled_scanner_counts_fields_and_never_misreads_a_cell(text):
    rows = [line.split("\t") for line in text.split("\n")]
    found = scanner.scan(f"{text}\n".encode(), [0], [scanner.NUMBER], 1)
    assert found.widths.tolist() == [len(row) for row in rows]
    for row, (value,), (start,) in zip(rows, found.values, found.unread, strict=True):
        if start < 0:
            np.testing.assert_equal(value + 0, float(row[0].strip() or "nan") + 0)


@pytest.mark.parametrize("first", ["nothing", "seconds", "row number"])
def test_look_alike_with_the_guis_titles_but_its_own_first_column(path, first):
    samples = eeg(ROWS)
    titles, _, table = writing.old_gui(samples, None, 4)
    starts = {"nothing": lambda n: [], "seconds": lambda n: [n / 250], "row number": lambda n: [n]}
    table = [[*map(str, starts[first](n)), *row[1:12]] for n, row in enumerate(table)]
    np.testing.assert_allclose(read_recording(save(path, titles, None, table)).samples, samples)
