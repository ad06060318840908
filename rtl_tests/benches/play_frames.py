"""Clocks player.sv, which reads and writes its files without coming back to Python."""

import cocotb
from cocotb.clock import Clock
from cocotb.triggers import RisingEdge


@cocotb.test()
async def play(player):
    Clock(player.clk_i, 10, "ns", impl="gpi").start(start_high=False)
    await RisingEdge(player.done)
