// A register in three copies, with three voters. Reset is synchronous.
//
// en_i, d_i and q_o have a slice for each copy, copy 0 lowest, so that the logic around the
// register can be triplicated too. Any upset confined to one copy never shows on q_o, and is gone
// after the next clock edge. upset_o[n] is high exactly while copy n differs from the vote.
//
// The same bit upset in two copies wins the vote. The flag then rises for the copy that was right.
module tmr_register #(
    parameter integer             WIDTH       = 8,
    parameter         [WIDTH-1:0] RESET_VALUE = 0
) (
    input  wire               clk_i,
    input  wire               rst_ni,
    input  wire [        2:0] en_i,
    input  wire [3*WIDTH-1:0] d_i,
    output wire [3*WIDTH-1:0] q_o,
    output wire [        2:0] upset_o
);
  wire [3*WIDTH-1:0] copies;

  genvar n;
  generate
    for (n = 0; n < 3; n = n + 1) begin : g_copy
      tmr_copy #(
          .WIDTH(WIDTH),
          .RESET_VALUE(RESET_VALUE)
      ) u_copy (
          .clk_i(clk_i),
          .rst_ni(rst_ni),
          .en_i(en_i[n]),
          .d_i(d_i[n*WIDTH+:WIDTH]),
          .left_i(copies[(n+1)%3*WIDTH+:WIDTH]),
          .right_i(copies[(n+2)%3*WIDTH+:WIDTH]),
          .copy_o(copies[n*WIDTH+:WIDTH]),
          .voted_o(q_o[n*WIDTH+:WIDTH]),
          .upset_o(upset_o[n])
      );
    end
  endgenerate
endmodule
