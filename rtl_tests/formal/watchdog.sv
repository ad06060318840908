// From a reset on, the flags are what the history of kicks gives, with no counter to share a slip.
module watchdog_flags #(parameter OPEN = 4, CLOSE = 12) (input clk_i, rst_ni, kick_i, clear_i);
  wire early_o, late_o;
  wire [2:0] upset_o;

  window_watchdog #(OPEN, CLOSE) dut (.*);

  // Bit n is for n + 1 edges ago. An interval starts at a kick, a reset or a clear.
  logic [CLOSE-1:0] kicks, starts;
  logic was_reset = 0, kicked, early, late;
  wire too_soon = (kicks & CLOSE'((1 << OPEN - 1) - 1)) != 0;
  wire overdue = (starts & CLOSE'((1 << CLOSE - 1) - 1)) == 0;

  always_ff @(posedge clk_i) begin
    was_reset <= was_reset || !rst_ni;
    if (!rst_ni || clear_i) {kicks, kicked, early, late, starts} <= 1;
    else begin
      kicks <= CLOSE'({kicks, kick_i});
      starts <= CLOSE'({starts, kick_i});
      kicked <= kicked || kick_i;
      early <= early || (kick_i && too_soon);
      late <= late || (!kick_i && overdue);
    end
  end

  logic [31:0] waited;
  always_comb begin
    waited = CLOSE - 1;
    for (int n = CLOSE - 1; n >= 0; n--) if (starts[n]) waited = n;
    if (was_reset) begin
      assert ({early_o, late_o, upset_o} == {early, late, 3'b000});
      // These carry the induction.
      assert (dut.waited_q == waited && dut.kicked_q == kicked);
      assert (kicked ? (kicks & -kicks) == (starts & -starts) : kicks == 0);
    end
  end
endmodule
