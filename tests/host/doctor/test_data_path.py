"""Reading the test pattern's echo."""

import numpy as np
import pytest

from tlc59xx.host.doctor.data_path import Echo, read_echo
from tlc59xx.spec.link import probe_pattern


def echoes(delay):
    return np.array([probe_pattern()[26_000 - delay :][:2040]] * 4, np.uint8)


@pytest.mark.parametrize("delay", [0, 1, 16, 193, 2 * 64 * 193])
def test_the_delay_is_exact_up_to_twice_the_longest_chain(delay):
    assert read_echo(echoes(delay)) == Echo(8160, delay)


@pytest.mark.parametrize("errors", [1, 1500])
def test_wrong_bits_are_counted(errors):
    probes = echoes(576)
    probes.ravel()[np.random.default_rng(0).choice(8160, errors, replace=False)] ^= 1
    assert read_echo(probes) == Echo(8160, 576, errors)


@pytest.mark.parametrize("ones", [0.001, 0.5, 0.999])
def test_noise_is_no_echo(ones):
    noise = np.random.default_rng(0).random((4, 2040)) < ones
    assert read_echo(noise.astype(np.uint8)) == Echo(8160)


@pytest.mark.parametrize("delay", [48, 576])
def test_a_delay_that_drops_by_a_bit_for_a_while_is_a_slip(delay):
    probes = echoes(delay)
    probes[2, 1000:1047] = echoes(delay - 1)[0, 1000:1047]
    assert read_echo(probes) == Echo(8160, delay, slips=True)
