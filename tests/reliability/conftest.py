import pytest

from bitsim.reliability import solve_model


@pytest.fixture(scope="session")
def solve():
    """solve(parts, top={...}): a part is its rate per hour, or its table. `top` is the system."""

    def call(parts, mission=1000, keys=(), **blocks):
        tables = {
            name: part if isinstance(part, dict) else {"rate": f"{part}/h"}
            for name, part in parts.items()
        }
        system = "top" if blocks else next(iter(parts))
        model = {"mission": f"{mission} h", "system": system, "part": tables, "block": blocks}
        return solve_model(model | dict(keys))

    return call


@pytest.fixture(scope="session")
def grid():
    """A square network from corner to corner, as the parts and the block."""

    def call(side, part):
        def node(row, column):
            return {(0, 0): "in", (side - 1, side - 1): "out"}.get((row, column), f"{row},{column}")

        links = [((r, c), (r, c + 1)) for r in range(side) for c in range(side - 1)]
        links += [((r, c), (r + 1, c)) for r in range(side - 1) for c in range(side)]
        edges = [[node(*one), node(*other), f"e{n}"] for n, (one, other) in enumerate(links)]
        return {edge[2]: part for edge in edges}, {"kind": "network", "edges": edges}

    return call
