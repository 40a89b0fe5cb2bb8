"""Use the installed package, ``plain`` or with its ``extras``, in this folder."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np

import skshrink

ROOT = Path(__file__).parents[1]
CLEAN = np.add.outer(np.arange(64.0), np.arange(64.0)).astype("f4")
NOISY = CLEAN + np.random.default_rng(0).normal(0, 5, CLEAN.shape).astype("f4")


def run(*arguments, status=0):
    """Run the command, and return its messages."""
    program = Path(sys.executable).with_name("skshrink")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


def plain():
    readme, names = (ROOT / "README.md").read_text("utf-8"), {}
    exec(re.findall(r"```python\n(.*?)```", readme, re.DOTALL)[0], names)
    run(ROOT / "docs/images/noisy.png", "-o", "denoised.png")
    assert Path("denoised.png").read_bytes().startswith(b"\x89PNG")

    np.save("a.npy", NOISY)
    Path("a.fits").write_bytes(b"SIMPLE  =                    T".ljust(2880))
    Path("a.nii").write_bytes(bytes(344) + b"n+1\0")
    Path("a.mrc").write_bytes(bytes(208) + b"MAP ")
    Path("a.wav").write_bytes(b"RIFF\0\0\0\0WAVE")
    errors = run("a.fits", "a.nii", "a.mrc", "a.wav", "-o", "out", status=1)
    errors += run("a.npy", "-o", "b.zarr", status=1)
    errors += run("a.npy", "-o", "b.npy", "--compare", "c.png", status=2)
    for extra in "fits", "nifti", "mrc", "sound", "dask", "plot":
        assert f'pip install "skshrink[{extra}]"' in errors, errors


def extras():
    import mrcfile
    import nibabel
    import soundfile
    import zarr
    from astropy.io import fits

    Path("in").mkdir()
    fits.writeto("in/a.fits", NOISY)
    nibabel.save(nibabel.Nifti1Image(NOISY, np.eye(4)), "in/a.nii")
    mrcfile.write("in/a.mrc", NOISY)
    soundfile.write("in/a.wav", NOISY.ravel(), 8000, "FLOAT")
    zarr.create_array("in/a.zarr", data=NOISY)
    run("in", "-o", "out")
    for result in (
        fits.getdata("out/a.fits"),
        nibabel.load("out/a.nii").get_fdata(),
        mrcfile.read("out/a.mrc"),
        soundfile.read("out/a.wav")[0].reshape(CLEAN.shape),
        zarr.open("out/a.zarr")[...],
    ):
        assert np.mean((result - CLEAN) ** 2) < 5**2 / 2
    run("a.npy", "-o", "b.npy", "--compare", "c.png")
    assert Path("c.png").stat().st_size


if __name__ == "__main__":
    assert Path(skshrink.__file__).is_relative_to(sys.prefix), skshrink.__file__
    {"plain": plain, "extras": extras}[sys.argv[1]]()
