"""Threads, signals, forks, and the command."""

import multiprocessing
import platform
import shutil
import signal
import subprocess
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pixelift

PATIENCE = 120
"""Seconds after which a test that hangs is given up."""


def test_eight_threads_share_a_program():
    program = pixelift.compile("x + w*y + k")

    def is_right(k):
        height = 1 + k % 5 * 200
        expected = np.arange(k, k + height * 400, dtype="i4").reshape(height, 400)
        return np.array_equal(program.fill(np.zeros_like(expected), vars={"k": k}), expected)

    with ThreadPoolExecutor(8) as threads:
        assert all(threads.map(is_right, range(80)))


def test_a_timeout_stops_an_endless_formula():
    with pytest.raises(TimeoutError):
        pixelift.eval("while(1, 0)", timeout=0.05)


@pytest.mark.parametrize("size", [2, 1000])
def test_ctrl_c_stops_an_endless_formula_while_other_threads_run(size):
    # The first call is brief, which must not lead the second to ignore signals. Only without the GIL can the
    # timer's thread answer.
    script = f"""if True:
        import signal, threading, numpy as np, pixelift
        signal.signal(signal.SIGINT, signal.default_int_handler)
        program, image = pixelift.compile("while(k, 0); i"), np.zeros(({size}, {size}), "u1")
        program.fill(image, vars=dict(k=0))
        threading.Timer(0.3, lambda: print("running", flush=True)).start()
        try:
            program.fill(image, vars=dict(k=1))
        except KeyboardInterrupt:
            print("stopped", pixelift.eval("1 + 1"))
    """
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "running\n"
            child.send_signal(signal.SIGINT)
            assert child.communicate(timeout=PATIENCE)[0] == "stopped 2.0\n"
        finally:
            child.kill()


def test_a_call_can_be_stopped_while_another_run_has_every_core():
    script = """if True:
        import os, signal, sys, threading, numpy as np, pixelift
        signal.signal(signal.SIGINT, signal.default_int_handler)
        image, started = np.zeros((1000, 1000), "u1"), threading.Event()
        sys.stderr = type("Listener", (), dict(write=lambda self, line: started.set()))()
        threading.Thread(target=pixelift.fill, args=("begin(echo(1)); while(i < 1, 0); i", image), daemon=True).start()
        started.wait()
        try:
            pixelift.fill("while(i < 1, 0); i", image, timeout=0.2)
        except TimeoutError:
            print("timed out", pixelift.reduce("i + 1", image, op="sum"))
        threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
        try:
            pixelift.eval("while(1, 0)")
        except KeyboardInterrupt:
            print("stopped", flush=True)
        os._exit(0)
    """
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=PATIENCE)
    assert output == "timed out 1000000.0\nstopped\n"


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it sets the flag in glibc's fenv_t")
def test_flushing_to_zero_changes_no_result():
    # The flag is set before the first call, so that the pool's threads inherit it.
    script = """if True:
        import ctypes, platform, numpy as np, pixelift
        word, bits = dict(x86_64=(7, 0x8040), aarch64=(0, 1 << 24))[platform.machine()]
        libm, mode = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
        small, large = np.full((2, 2), 1e-300), np.full((1500, 1500), 1e-300)
        faint = large * 1e-10
        libm.fegetenv(mode)
        mode[word] |= bits
        libm.fesetenv(mode)
        for image in (small, small, large):
            assert pixelift.fill("i * 1e-10", image).tobytes() == faint.ravel()[: image.size].tobytes()
        assert pixelift.fill("ia", faint).tobytes() == faint.tobytes()
        assert not (small * 1e-10).view("u8").any()
    """
    subprocess.run([sys.executable, "-c", script], check=True, timeout=PATIENCE)


def noise(seed):
    return pixelift.reduce("i + ia + u", np.ones((800, 800), "f4"), op="sum", seed=seed)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_has_its_own_threads_and_noise():
    draws, seeded = [noise(None)], noise(3)
    with multiprocessing.get_context("fork").Pool(2, maxtasksperchild=1) as children:
        *unseeded, repeated = children.map_async(noise, [None, None, None, 3], chunksize=1).get(PATIENCE)
    assert repeated == seeded
    assert len({*draws, *unseeded, noise(None)}) == 5


def test_the_wheel_installs_the_command(tmp_path):
    command = shutil.which("pixelift", path=sysconfig.get_path("scripts"))

    def run(*arguments):
        return subprocess.run([command, *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)

    assert run("eval", "6 * 7").stdout == "42\n"
    assert run("fill", "x", "--size", "3,1", "-o", "ramp.npy").returncode == 0
    assert np.load(tmp_path / "ramp.npy").ravel().tolist() == [0, 1, 2]
    assert (run("eval", "1 +").returncode, run("--no-such-option").returncode) == (1, 2)


def test_no_optional_library_is_imported():
    script = """if True:
        import sys, numpy, pixelift
        pixelift.fill("i", [[1]])
        print({"astropy", "dask", "PIL", "xarray"} & {*sys.modules})
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
