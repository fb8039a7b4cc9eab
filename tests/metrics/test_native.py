"""The boundary between Python and the compiled kernels: the cache, the checks and the fallback."""

import ctypes
import gc
import mmap
import os
import subprocess
import sys

import numpy as np
import pytest

import vqpipe
from support.pictures import degraded, moving
from support.running import PROJECT, command, strict_json
from support.videos import write_pair
from vqpipe import Metric, Stage
from vqpipe.native import loading
from vqpipe.native.fast_forms import FastForm, fast_form_of
from vqpipe.native.kernel import Kernel, NotCompiled, Output, kernel
from vqpipe.native.primitives import row


def doubling(factor):
    """A new fast form, which is right if `factor` is 2."""

    @kernel
    def scale(f, out: Output) -> None:
        for y in range(f.shape[0]):
            for x in range(f.shape[1]):
                row(out, y)[x] = factor * row(f, y)[x]

    @fast_form_of(lambda f: 2.0 * f)
    def doubled(f):
        out = np.empty(f.shape)
        scale(f, out)
        return out

    return doubled, scale


class Through(Stage):
    name = "through"

    def __init__(self, function):
        self._function = function

    def gives(self):
        return [Metric(self.name)]

    def compute(self, frame):
        return {self.name: [self._function(view.luma).max() for view in frame.ref]}


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("VQPIPE_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def score_through(function):
    """The first frame is black, and so looks right whatever a kernel multiplies it by."""
    frames = np.stack([np.full((16, 16), value, np.uint8) for value in (0, 5, 5)])
    return vqpipe.score(frames, frames, metrics=[Through(function)], checks=False, threads=2)


def test_a_kernel_that_agrees_with_its_plain_form_is_cached(cache):
    result = score_through(doubling(2)[0])
    assert (result["through"].max, result.warnings, len(os.listdir(cache))) == (10, [], 1)


def test_a_kernel_that_disagrees_is_neither_used_nor_cached_and_every_run_is_told(cache):
    doubled, _ = doubling(3)
    for result in (score_through(doubled), score_through(doubled)):
        (warning,) = result.warnings
        assert result["through"].max == 10 and "doubled disagrees with its plain form" in warning
    assert not cache.exists()


def test_a_kernel_that_writes_to_an_input_does_not_compile(cache):
    @kernel
    def scribble(f) -> None:
        row(f, 0)[0] = 1

    result = score_through(fast_form_of(lambda f: f)(lambda f: scribble(f)))
    assert "TypingError" in result.warnings[0]


@pytest.mark.parametrize("broken", ["check_jit_execution", "create_mcjit_compiler"])
def test_code_that_cannot_be_loaded_gives_way_to_the_plain_form(broken, monkeypatch):
    def refuse(*_):
        raise OSError("not permitted")

    monkeypatch.setattr(loading.llvm, broken, refuse)
    result = score_through(doubling(2)[0])
    assert result["through"].max == 10 and "OSError: not permitted" in result.warnings[0]


def test_only_a_fast_form_can_have_a_kernel_compiled(cache):
    with pytest.raises(NotCompiled, match="fast_form_of"):
        doubling(2)[1](np.ones((2, 2)), np.ones((2, 2)))


@pytest.mark.parametrize(
    "out",
    [
        np.broadcast_to(0.0, (4, 4)),
        np.frombuffer(bytes(128)).reshape(4, 4),
        np.zeros((4, 8))[:, ::2],
        np.zeros((4, 4))[::-1],
        np.zeros((4, 4)).T,
        np.lib.stride_tricks.as_strided(np.zeros(7), (4, 4), (8, 8)),
    ],
)
def test_an_output_that_is_read_only_or_strided_is_refused(out):
    with pytest.raises(ValueError, match="read-only or strided"):
        doubling(2)[1](np.ones((4, 4)), out)


def test_without_the_compiler_every_metric_gives_its_check_value(cache):
    tests = [PROJECT / "tests/metrics/test_check_values.py", "-k", "the_check_values", "-q", "-p", "no:cacheprovider"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *tests], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True
    )
    assert done.returncode == 0, done.stdout.decode()
    assert not cache.exists()


def test_the_command_says_once_that_it_has_no_compiler(cache, tmp_path):
    ref, dist = write_pair(tmp_path, "a.y4m", (moving()[0], degraded(moving())[0]))
    done = command("score", "-r", ref, "-d", dist, "--json", env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    (warning,) = strict_json(done.stdout)["warnings"]
    assert "NUMBA_DISABLE_JIT is set" in warning and done.stderr.count("NUMBA_DISABLE_JIT") == 1


def beside_a_guard_page(array, at_end):
    """A copy that touches memory which may be neither read nor written."""
    pages = -(-array.nbytes // mmap.PAGESIZE)
    memory = np.frombuffer(mmap.mmap(-1, (pages + 2) * mmap.PAGESIZE), np.uint8)
    for page in (0, pages + 1):
        address = ctypes.c_void_p(memory.ctypes.data + page * mmap.PAGESIZE)
        assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(mmap.PAGESIZE), 0) == 0
    start = (pages + 1) * mmap.PAGESIZE - array.nbytes if at_end else mmap.PAGESIZE
    copy = memory[start : start + array.nbytes].view(array.dtype).reshape(array.shape)
    copy[...] = array
    return copy


def score_between_guard_pages():
    """Runs in a process of its own, which a stray access ends. Prints the kernels not reached, cached or used."""
    call, reached = Kernel.__call__, set()

    def guarded(self, *arguments):
        reached.add(self.function.__qualname__)
        for at_end in (False, True):
            moved = [beside_a_guard_page(a, at_end) if isinstance(a, np.ndarray) else a for a in arguments]
            result = call(self, *moved)
        for argument, copy, is_output in zip(arguments, moved, self.outputs, strict=True):
            if is_output:
                argument[...] = copy
        return result

    Kernel.__call__ = guarded
    sized = {
        "psnr,dpsnr,ws_psnr": [(1, 2), (3, 31), (2, 33)],
        "si,ti": [(3, 5), (4, 34), (10, 32)],
        "weighted,siti,ws_dpw_ssim": [(8, 8), (9, 31), (10, 32), (11, 33), (16, 40), (17, 64), (18, 65), (27, 97)],
        "gaussian_ssim,rivalry_ssim,sazzad": [(11, 11), (18, 34), (25, 150)],
        "cyclopean_ms_ssim": [(161, 161), (162, 192)],
        "bjnd": [(16, 16), (18, 45), (32, 64), (50, 75)],
        "sspm": [(32, 32), (33, 47)],
    }
    for metrics, sizes in sized.items():
        for size in sizes:
            for bits, kind in ((8, np.uint8), (16, np.uint16)):
                left, right, *dist = np.random.default_rng(0).integers(0, 1 << bits, (4, 2, *size), kind)
                vqpipe.score((left, right), tuple(dist), metrics=metrics, bit_depth=bits, checks=False, threads=1)
    vqpipe.list_metrics()
    kernels, forms = ([thing for thing in gc.get_objects() if type(thing) is kind] for kind in (Kernel, FastForm))
    print(*{k.function.__qualname__ for k in kernels} - reached)
    # One that can raise an exception would be compiled anew by every run.
    print(*{k.function.__name__ for k in kernels for kinds in k._loaded if not loading.load_cached(k.function, kinds)})
    print(*{form.failure for form in forms} - {None})


@pytest.mark.skipif(sys.platform == "win32", reason="The guard pages are made with mprotect.")
def test_no_kernel_touches_memory_outside_its_arrays():
    environment = os.environ | {"PYTHONPATH": str(PROJECT / "tests")}
    done = subprocess.run([sys.executable, "-X", "faulthandler", __file__], env=environment, capture_output=True)
    assert (done.returncode, done.stdout.split()) == (0, []), done.stderr.decode()


SCORE_WITH_LANES = """
import sys
import numpy as np
import vqpipe
from vqpipe.native import lanes

lanes.LANES = int(sys.argv[1])
lanes.SINGLES, lanes.GROUPS = lanes.LANES // 2, lanes.LANES // 8
for width in (9, 16, 33, 47, 200):
    left, right, *dist = np.random.default_rng(width).integers(0, 256, (4, 2, 35, width), np.uint8)
    print(*vqpipe.stream((left, right), tuple(dist), metrics="psnr,dpsnr,ssim,dpw_ssim,si,ti"), sep="\\n")

from vqpipe.native.loading import _cache_name
from vqpipe.stages.ssim.block import _block_ssim

print(_cache_name(_block_ssim.function, ()))
"""


def test_rows_are_the_same_with_either_number_of_lanes():
    """A processor uses only one of them, and a set may be scored on several processors."""

    def rows(count):
        return subprocess.check_output([sys.executable, "-c", SCORE_WITH_LANES, count], text=True).splitlines()

    (*narrow, narrow_kernel), (*wide, wide_kernel) = rows("16"), rows("32")
    assert narrow == wide and sum("dpw_ssim" in line for line in narrow) == 10
    assert narrow_kernel != wide_kernel


def test_cached_kernels_load_without_numba(cache):
    script = (
        "import sys, numpy as np; from vqpipe.stages.psnr.squared_error import mean_squared_error as mse; "
        "print(mse(np.zeros((4, 4), 'u1'), np.full((4, 4), 3, 'u1'), peak=255), 'numba' in sys.modules)"
    )
    first, second = (subprocess.check_output([sys.executable, "-c", script], text=True).split() for _ in range(2))
    assert (first, second) == (["9.0", "True"], ["9.0", "False"])


def test_a_bad_cache_does_no_harm(cache, monkeypatch):
    compiled, compile_and_load = [], loading.compile_and_load
    monkeypatch.setattr(loading, "compile_and_load", lambda *given: compiled.append(1) or compile_and_load(*given))

    def is_compiled_anew():
        compiled.clear()
        doubled, _ = doubling(2)
        assert (doubled(np.full((2, 2), 3, np.uint8)).max(), doubled.failure) == (6, None)
        return bool(compiled)

    assert is_compiled_anew()
    assert not is_compiled_anew()
    (stored,) = cache.iterdir()
    stored.write_bytes(stored.read_bytes()[:-50])
    assert is_compiled_anew()
    cache.chmod(0o777)
    assert is_compiled_anew(), "code that anyone could have written is not run"
    monkeypatch.setenv("VQPIPE_CACHE_DIR", str(stored / "below a file"))
    assert is_compiled_anew()


if __name__ == "__main__":
    score_between_guard_pages()
