"""Files with a few bytes changed, for the parsers."""

from hypothesis import strategies as st

pieces = st.sampled_from(
    [
        b"",
        b",",
        b";",
        b"\n",
        b'"',
        b"{",
        b"}",
        b"[",
        b"=",
        b"-",
        b".",
        b"0",
        b"1e999",
        b"nan",
        b" ",
        b"\0",
        b"\xff",
        b"9" * 30,
        b"band_1",
    ]
) | st.binary(max_size=4)


@st.composite
def damaged(draw, originals):
    data = draw(st.sampled_from(originals))
    for _ in range(draw(st.integers(0, 5))):
        start = draw(st.integers(0, len(data)))
        data = data[:start] + draw(pieces) + data[start + draw(st.integers(0, 12)) :]
    return data
