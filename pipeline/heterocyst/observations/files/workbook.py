"""Detects the format of a workbook. Errors and percentages are read as the text that the spreadsheet shows."""

import io
import zipfile
from pathlib import Path

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files import foreign, ods, xls, xlsx
from heterocyst.observations.files.sheet import Sheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def recognises(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read(path: Path, data: bytes) -> list[Sheet]:
    try:
        if data.startswith(_OLD_EXCEL):
            return xls.read(str(path), data)
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if "content.xml" not in archive.namelist() and not xlsx.recognises(archive):
                raise foreign.archive_error(path, archive)
            if sum(member.file_size for member in archive.infolist()) > 2 * limits.COUNTS_BYTES:
                raise HeterocystError(
                    f"{path}: unpacks to more than the limit of {2 * limits.COUNTS_BYTES // 10**6} MB. Trim it."
                )
            if "content.xml" in archive.namelist():
                return ods.read(str(path), archive)
            return xlsx.read(str(path), data, archive)
    except (HeterocystError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in Calamine's Rust code does not derive from Exception
        raise HeterocystError(
            f"{path}: not a readable workbook. Save it again as xlsx or CSV, without a password."
        ) from None
