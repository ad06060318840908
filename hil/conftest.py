from bitsim.hil.pytest_plugin import board, connected_board, pytest_addoption

__all__ = ["board", "connected_board", "pytest_addoption"]
