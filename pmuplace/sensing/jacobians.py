"""Derivatives of complex currents and powers. Columns are all angles, then all magnitudes."""

import numpy as np
import scipy.sparse as sp

from pmuplace.arrays import Complexes, Ints, Sparse


def current_jacobian(admittance: Sparse, voltage: Complexes) -> Sparse:
    """Of I = Y V."""
    return (admittance @ _voltage_jacobian(voltage)).tocsr()


def power_jacobian(admittance: Sparse, bus: Ints, voltage: Complexes) -> Sparse:
    """Of S = V[bus] conj(Y V)."""
    through_voltage = sp.diags_array((admittance @ voltage).conj()) @ _voltage_jacobian(voltage)[bus]
    through_current = sp.diags_array(voltage[bus]) @ current_jacobian(admittance, voltage).conj()
    return (through_voltage + through_current).tocsr()


def _voltage_jacobian(voltage: Complexes) -> Sparse:
    return sp.hstack([sp.diags_array(1j * voltage), sp.diags_array(voltage / np.abs(voltage))], format="csr")
