// No flip-flop of the design has an initial value, so these hold from every state, and thus after
// any upset. A state with all copies right leads, through any upset of one copy, to a state with
// two copies right. So they cover an upset in every cycle, for all time.

// Compares three copies with the word that they should hold.
module copies_against #(parameter WIDTH = 1) (
    input [3*WIDTH-1:0] copies,
    input [WIDTH-1:0] word,
    output [2:0] wrong,
    output confined
);
  for (genvar n = 0; n < 3; n++) assign wrong[n] = copies[n*WIDTH+:WIDTH] != word;
  assign confined = (wrong & (wrong - 3'd1)) == 0;
endmodule

// Beside a plain register: one wrong copy changes no output, and is right after the next edge.
module register_upsets #(parameter WIDTH = 32) (input clk, rst_n, en, input [WIDTH-1:0] d);
  localparam [WIDTH-1:0] RESET_VALUE = WIDTH'(32'h5a3c_96e1);
  wire [3*WIDTH-1:0] q;
  wire [2:0] wrong;
  wire confined;
  logic [WIDTH-1:0] plain;
  logic must_be_whole = 0;

  tmr_register #(WIDTH, RESET_VALUE) dut (
      .clk_i(clk), .rst_ni(rst_n), .en_i({3{en}}), .d_i({3{d}}), .q_o(q), .upset_o());
  copies_against #(WIDTH) check (dut.copies, plain, wrong, confined);

  always_ff @(posedge clk) begin
    plain <= !rst_n ? RESET_VALUE : en ? d : plain;
    must_be_whole <= confined || !rst_n || en;
  end

  always_comb begin
    if (confined) assert (q == {3{plain}});
    if (must_be_whole) assert (wrong == 0);
  end
endmodule

// Whatever the copies hold, one is flagged if and only if it stands alone in some bit.
module register_flags #(parameter WIDTH = 32) (
    input clk, rst_n, input [2:0] en, input [3*WIDTH-1:0] d
);
  wire [2:0] upset;
  wire [WIDTH-1:0] a, b, c;

  tmr_register #(WIDTH) dut (
      .clk_i(clk), .rst_ni(rst_n), .en_i(en), .d_i(d), .q_o(), .upset_o(upset));
  assign {c, b, a} = dut.copies;

  always_comb assert (upset == {|((c ^ a) & (c ^ b)), |((b ^ a) & (b ^ c)), |((a ^ b) & (a ^ c))});
endmodule

// Beside the top with TMR = 0: one wrong copy in each register changes no output, is flagged, and
// is right after the next edge.
module top_upsets #(parameter WIDTH = 19, WRAP = 1) (
    input clk_i, rst_ni, frame_i, clear_i,
    input signed [WIDTH-1:0] a_i, b_i, c_i,
    input [WIDTH-1:0] threshold_i,
    input [2:0] valid_i, readmit_i
);
  for (genvar tmr = 0; tmr < 2; tmr++) begin : g
    wire signed [WIDTH-1:0] value_o;
    wire [2:0] excluded_o, usable_o, upset_o;
    wire valid_o, early_o, late_o;
    wire [WIDTH+8:0] outputs = {value_o, valid_o, excluded_o, usable_o, early_o, late_o};
    voter_top #(.WIDTH(WIDTH), .WRAP(WRAP), .TMR(tmr)) dut (.*);
  end

  wire [2:0] wrong[3];
  wire [2:0] confined;
  wire [2:0] any_wrong = wrong[0] | wrong[1] | wrong[2];
  logic must_be_whole = 0;

  copies_against #(WIDTH + 4) result (
      g[1].dut.u_state.g_tmr.u_register.copies,
      g[0].dut.u_state.q_o, wrong[0], confined[0]);
  copies_against #(9) monitor (
      g[1].dut.u_monitor.u_state.g_tmr.u_register.copies,
      g[0].dut.u_monitor.u_state.q_o, wrong[1], confined[1]);
  copies_against #(7) watchdog (
      g[1].dut.u_watchdog.u_state.g_tmr.u_register.copies,
      g[0].dut.u_watchdog.u_state.q_o, wrong[2], confined[2]);

  always_ff @(posedge clk_i) must_be_whole <= &confined || !rst_ni;

  always_comb begin
    if (&confined) assert (g[1].outputs == g[0].outputs && g[1].upset_o == any_wrong);
    if (must_be_whole) assert (any_wrong == 0);
  end
endmodule
