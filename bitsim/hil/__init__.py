"""The host end of the serial link, and the virtual board. Start at `bitsim.hil.board.connect`."""
