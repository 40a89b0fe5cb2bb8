"""NIfTI files, read back by nibabel."""

from pathlib import Path

import nibabel
import numpy as np
import pytest

from tests.files import CLEAN_VOLUME, VOLUME, assert_cleaner, fail, succeed


@pytest.mark.parametrize(
    ("kind", "name", "order"),
    [(nibabel.Nifti1Image, "a.nii.gz", "<"), (nibabel.Nifti2Image, "a.nii", ">")],
)
def test_nifti_keeps_its_header(command, kind, name, order):
    data = np.stack([VOLUME, -VOLUME], -1)
    image = kind(data, np.diag([2, 3, 4, 1]), kind.header_class(endianness=order))
    image.set_data_dtype("i2")
    image.set_qform(np.diag([-2, 3, 4, 1]), 1)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"kept"))
    image.to_filename(name)
    record, _ = succeed(command, name, "B.NII.GZ")
    assert (record["axes"], record["sigma"]) == ("XYZT", pytest.approx(5, rel=0.1))
    before, after = nibabel.load(name), nibabel.load("B.NII.GZ")
    assert (
        after.header == before.header
        and after.header.extensions[0].get_content() == b"kept"
    )
    assert after.dataobj.slope == before.dataobj.slope != 1
    assert_cleaner(after.get_fdata(), clean=np.stack([CLEAN_VOLUME, -CLEAN_VOLUME], -1))


def test_nifti_in_colour(command):
    colours = np.stack([VOLUME, VOLUME / 2, VOLUME / 3], -1).astype("u1")
    data = colours.view([(name, "u1") for name in "RGB"])[..., 0]
    nibabel.Nifti1Image(data, np.eye(4)).to_filename("a.nii")
    succeed(command, "a.nii", "b.nii", "--sigma", 0)
    assert Path("b.nii").read_bytes() == Path("a.nii").read_bytes()


def test_a_header_is_never_made_up(command):
    np.save("a.npy", VOLUME)
    assert "only from NIfTI" in fail(command, "a.npy", "b.nii")
