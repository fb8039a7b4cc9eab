import shutil

import pytest

from support.pictures import motorcycle
from support.videos import RAW, h264, write


@pytest.fixture(scope="session")
def nama(tmp_path_factory):
    """Ten sources with three conditions, named as NAMA3DS1 names them."""
    folder = tmp_path_factory.mktemp("nama")
    for source in range(1, 11):
        frames = 9 if source == 10 else 12
        for view, picture in enumerate(motorcycle()):
            lumas = [picture[35 * source :, 50 * source + 2 * n :][:64, :96] for n in range(frames)]
            for condition, options in enumerate([(*RAW, "-pix_fmt", "uyvy422"), h264(32), h264(38), h264(44)]):
                name = f"src{source:02}_hrc{condition:02}_s96x64p25n{frames}v{view}.avi"
                write(folder / name, lumas, *options, sampling="422")
    return folder


@pytest.fixture
def small(nama, tmp_path):
    """Two of those sources, to change at will."""
    folder = tmp_path / "data"
    folder.mkdir()
    for path in nama.glob("src0[12]*"):
        shutil.copy(path, folder)
    return folder
