import gzip

import pytest

from bitsim.errors import InputError
from bitsim.inputs.text import decode, read_text


@pytest.mark.parametrize(
    ("word", "encoding"),
    [
        *(("Höhe 5° ✈", name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-32")),
        ("Höhe 5° ✈", "utf-16-le"),
        ("Höhe 5° ✈", "utf-16-be"),
        ("Größe à 5°", "cp1252"),
        ("Отказ датчика", "cp1251"),
        ("ジャイロの故障", "cp932"),
        ("陀螺仪故障", "gbk"),
        ("자이로 고장", "cp949"),
    ],
)
def test_encodings(word, encoding):
    assert decode(f"name,value\r\n{word},1\r".encode(encoding)) == f"name,value\n{word},1\n"


def test_a_stray_byte_spoils_no_other_letter():
    assert decode("naïve café ".encode() + b"\xe9") == "naïve café é"


def test_a_loggers_padding_is_removed():
    assert decode(b"a,b\n1,2\n" + bytes(500)) == "a,b\n1,2\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [(gzip.compress(b"a"), "gzip"), (bytes(range(256)) * 4, "binary"), (b"a" * 2001, "limit")],
    ids=["gzip", "binary", "large"],
)
def test_what_is_not_text_is_refused(tmp_path, content, cause):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match=f"f: .*{cause}"):
        read_text(tmp_path / "f", 2000)


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path, 10)
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent", 10)
