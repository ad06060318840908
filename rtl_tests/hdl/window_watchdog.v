// Kicks must come from OPEN to CLOSE clock edges apart, both included. Reset is synchronous.
//
// early_o rises at the edge of a kick that comes too soon. late_o rises at edge CLOSE if that has
// no kick. Both stay high until clear_i, which acts as a reset does: it starts a new interval, and
// the first kick after it cannot be early. 1 <= OPEN <= CLOSE.
module window_watchdog #(
    parameter integer OPEN  = 4,
    parameter integer CLOSE = 12,
    parameter integer TMR   = 1
) (
    input  wire       clk_i,
    input  wire       rst_ni,
    input  wire       kick_i,
    input  wire       clear_i,
    output wire       early_o,
    output wire       late_o,
    output wire [2:0] upset_o
);
  localparam integer BITS = $clog2(CLOSE + 1);

  wire            kicked_q;
  wire [BITS-1:0] waited_q;
  wire [BITS-1:0] elapsed = waited_q + 1'b1;
  wire            closing = elapsed >= CLOSE[BITS-1:0];

  wire [BITS-1:0] waited_d = kick_i ? 0 : closing ? waited_q : elapsed;
  wire            kicked_d = kicked_q || kick_i;
  wire            early_d = early_o || (kick_i && kicked_q && elapsed < OPEN[BITS-1:0]);
  wire            late_d = late_o || (closing && !kick_i);

  state_register #(
      .WIDTH(BITS + 3),
      .TMR  (TMR)
  ) u_state (
      .clk_i(clk_i),
      .rst_ni(rst_ni && !clear_i),
      .en_i(1'b1),
      .d_i({late_d, early_d, kicked_d, waited_d}),
      .q_o({late_o, early_o, kicked_q, waited_q}),
      .upset_o(upset_o)
  );
endmodule
