module plain (input clk, input [7:0] d, output reg [7:0] y);
  always @(posedge clk) y <= d;
endmodule

module keep_on_reg (input clk, input [7:0] d, output [7:0] y);
  (* keep *) reg [7:0] a, b, c;
  always @(posedge clk) {a, b, c} <= {3{d}};
  assign y = a & b | b & c | a & c;
endmodule

module keep_on_always (input clk, input [7:0] d, output [7:0] y);
  reg [7:0] a = 8'h0f, b = 8'h0f, c = 8'h0f;
  (* keep *) always @(posedge clk) a <= y + d;
  (* keep *) always @(posedge clk) b <= y + d;
  (* keep *) always @(posedge clk) c <= y + d;
  assign y = a & b | b & c | a & c;
endmodule

(* keep_hierarchy *)
module lane (input clk, input [7:0] d, output reg [7:0] q);
  always @(posedge clk) q <= d;
endmodule

// With a register that has no copies, one that sign-extends, and one that nothing reads.
module in_lanes (input clk, input [7:0] d, output [7:0] y, output reg [11:0] wide);
  wire [7:0] a, b, c;
  reg [7:0] unread;
  lane one (clk, d, a), two (clk, d, b), three (clk, d, c);
  always @(posedge clk) {wide, unread} <= {{4{y[7]}}, y, d};
  assign y = a == b ? a : c;
endmodule

module own_inputs (input [2:0] clk, input [7:0] d0, d1, d2, output [7:0] y);
  reg [7:0] a, b, c;
  always @(posedge clk[0]) a <= d0;
  always @(posedge clk[1]) b <= d1;
  always @(posedge clk[2]) c <= d2;
  assign y = a & b | b & c | a & c;
endmodule
