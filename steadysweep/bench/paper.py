"""The sizes at which Nagib and Walker compare their method with the Arnoldi iteration."""

SIZES = {10: (5, 2), 20: (5, 4), 30: (6, 5), 55: (11, 5)}  # Fock states of mirror and cavity


def fock_states(mirror: int, cavity: int) -> dict[str, int]:
    """The parameters that set the size of the optomechanics example."""
    return {"mirror_states": mirror, "cavity_states": cavity}
