"""One leaf, as each field spectrometer saves it."""

import struct
import zipfile

import numpy as np

AXIS = np.arange(350.0, 362)
LEAF = np.array([5, 6, 8, 12, 9, 7, 20, 45, 50, 48, 30, 25]) / 100
WHITE = np.linspace(2000, 4200, 12)


def asd(version=b"as7", has_reference=True, note=b"a note"):
    header = bytearray(484)
    header[:3] = version
    header[186] = int(has_reference)
    struct.pack_into("<ffB", header, 191, 350, 1, 0 if version == b"ASD" else 2)
    struct.pack_into("<H", header, 204, len(AXIS))
    struct.pack_into("<dd", header, 350, -3330.0, 7045.0)  # minutes, and west is positive
    if version == b"ASD":
        return bytes(header) + LEAF.astype("<f4").tobytes()
    between = struct.pack("<hddH", -has_reference, 0, 0, len(note)) + note
    return bytes(header) + (LEAF * WHITE).tobytes() + between + WHITE.tobytes()


def _rows(pattern):
    return "".join(pattern.format(x, w, w * y, 100 * y) for x, w, y in zip(AXIS, WHITE, LEAF))


def svc():
    return (
        "/*** Spectra Vista SIG Data ***/\nname= other.sig\ninstrument= HI: 1 (HR-1024i)\n"
        "longitude= 07044.0000W , 07045.0000W\nlatitude= 3329.0000S , 3330.0000S\ndata= \n"
    ) + _rows("{:.1f}  {:.2f}  {:.2f}  {:.2f}\n")


def sed(last="Reflect. %"):
    return (
        "Comment: \nVersion: 2.0\nLatitude: -33.50000\nLongitude: -70.75000\nChannels: 12\n"
        f"Columns [4]:\nData:\nWvl\tRad. (Ref.)\tRad. (Target)\t{last}\n"
    ) + _rows(" {:.1f}\t{:.6E}\t{:.6E}\t {:.3f}\n")


def specchio():
    head = "File Name,leaf,bark\nLatitude,-33.5,\nLongitude,-70.75,\nFOV,25,8\nFile Comments,,\n"
    return head + "".join(f"{x},{y},0.2\n" for x, y in zip(AXIS, LEAF))


def usgs(title, values):
    return f" splib07a Record=12: {title}\n" + "".join(f" {value:.7e}\n" for value in values)


def workbook_parts(sheets):
    """The files of an .xlsx whose sheets hold those rows."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    listed = "".join(f'<sheet name="{name}" r:id="s{n}"/>' for n, name in enumerate(sheets))
    links = "".join(f'<Relationship Id="s{n}" Target="{n}.xml"/>' for n in range(len(sheets)))
    parts = {
        "xl/workbook.xml": f'<workbook xmlns:r="r"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
    }
    for number, rows in enumerate(sheets.values()):
        body = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
        parts[f"xl/{number}.xml"] = f"<worksheet><sheetData>{body}</sheetData></worksheet>"
    return parts


def write_zip(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path
