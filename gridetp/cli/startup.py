"""A small run is mostly imports. These economies suit a process of our own, never a caller's."""

import atexit
import gc
import importlib
import sys

_NEEDED = ("xarray", "dask.array", "numba.np.arraymath")
# Those load these, if they can, for FFTs, sparse arrays and np.convolve, which gridetp never asks of them.
_PUT_OFF = ("scipy.fft", "scipy.fftpack", "scipy.sparse", "scipy.linalg")


def import_quickly() -> None:
    """Load what every calculation needs, and spare the garbage collector from ever looking through it."""
    put_off = [name for name in _PUT_OFF if name not in sys.modules]
    sys.modules.update(dict.fromkeys(put_off))  # type: ignore[arg-type]  # None makes an import fail
    thresholds = gc.get_threshold()
    gc.set_threshold(0)  # not gc.disable(): Dask would note that as it loads, and leave it so for good
    try:
        for name in _NEEDED:
            importlib.import_module(name)
    finally:
        for name in put_off:
            del sys.modules[name]
        gc.freeze()
        gc.set_threshold(*thresholds)
    atexit.register(gc.freeze)  # nor on the way out
