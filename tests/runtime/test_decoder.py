import onnx
import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_decoder import small_fit

from mi_deep import Decoder, MiDeepError
from mi_deep.training.export import export_decoder

CONTENT = export_decoder(small_fit())[0]


def edited(**changes):
    model = onnx.load_from_string(CONTENT)
    properties = {entry.key: entry.value for entry in model.metadata_props} | changes
    onnx.helper.set_model_props(model, {k: v for k, v in properties.items() if v is not None})
    return model.SerializeToString()


def test_the_file_alone_is_a_decoder(tmp_path):
    (tmp_path / "декодер.onnx").write_bytes(CONTENT)
    decoder = Decoder.load(str(tmp_path / "декодер.onnx"))
    assert (decoder.classes, decoder.channels) == (["left", "right"], ["C3", "Cz", "C4"])
    assert (decoder.sfreq, decoder.window) == (160, (0.5, 1.5))
    assert decoder.metadata.provenance["simulated"]


@given(st.integers(0, len(CONTENT) - 100))
def test_a_changed_byte_or_a_cut_is_noticed(place):
    flipped = bytearray(CONTENT)
    flipped[place] ^= 0x10
    for content in (bytes(flipped), CONTENT[:place]):
        with pytest.raises(MiDeepError, match="damaged"):
            Decoder(content)


def test_a_newer_format_is_refused():
    with pytest.raises(MiDeepError, match=r"format version 2.*Upgrade"):
        Decoder(edited(format_version="2"))


def test_another_programs_onnx_is_refused():
    with pytest.raises(MiDeepError, match="lacks mi-deep's metadata"):
        Decoder(edited(sha256=None, chain=None))


def test_a_graph_that_does_not_run_is_refused_with_the_runtimes_reason():
    with pytest.raises(MiDeepError, match=r"does not run\. onnxruntime .* says: .*dimensions"):
        Decoder(edited(sha256=None, window="[0.5, 2.5]"))


def test_an_edited_file_opens_without_its_checksum():
    assert Decoder(edited(sha256=None, lab="ours")).classes == ["left", "right"]
