"""What messages and reports call a branch and a meter. Nothing heavy is imported here."""

_READINGS = {
    "p_injection": "P injection",
    "q_injection": "Q injection",
    "p_flow": "P flow",
    "q_flow": "Q flow",
    "current_real": "current, real part",
    "current_imaginary": "current, imaginary part",
    "current_magnitude": "current",
    "current_angle": "current angle",
}


def reading_words(kind: str) -> str:
    return _READINGS.get(kind, kind)


def branch_words(from_bus: int, to_bus: int | None, circuit: str | None) -> str:
    ends = f"at bus {from_bus}" if to_bus is None else f"{from_bus} to {to_bus}"
    return f"branch {ends}{_circuit_words(circuit)}"


def meter_words(kind: str, bus: int, to_bus: int | None, circuit: str | None) -> str:
    towards = "" if to_bus is None else f" towards {to_bus}"
    return f"{reading_words(kind)} meter at bus {bus}{towards}{_circuit_words(circuit)}"


def _circuit_words(circuit: str | None) -> str:
    return f" #{circuit}" if circuit else ""
