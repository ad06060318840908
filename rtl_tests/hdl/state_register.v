// The state of a block whose logic exists once: a tmr_register, or with TMR = 0 a plain one.
//
// Reset is synchronous, to zero.
module state_register #(
    parameter integer WIDTH = 8,
    parameter integer TMR   = 1
) (
    input  wire             clk_i,
    input  wire             rst_ni,
    input  wire             en_i,
    input  wire [WIDTH-1:0] d_i,
    output wire [WIDTH-1:0] q_o,
    output wire [      2:0] upset_o
);
  generate
    if (TMR != 0) begin : g_tmr
      wire [2*WIDTH-1:0] unused_votes;

      tmr_register #(
          .WIDTH(WIDTH)
      ) u_register (
          .clk_i(clk_i),
          .rst_ni(rst_ni),
          .en_i({3{en_i}}),
          .d_i({3{d_i}}),
          .q_o({unused_votes, q_o}),
          .upset_o(upset_o)
      );
    end else begin : g_plain
      reg [WIDTH-1:0] plain_q;

      always @(posedge clk_i) begin
        if (!rst_ni) plain_q <= {WIDTH{1'b0}};
        else if (en_i) plain_q <= d_i;
      end

      assign q_o = plain_q;
      assign upset_o = 3'b000;
    end
  endgenerate
endmodule
