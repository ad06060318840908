// Compares three channels, and excludes one that keeps disagreeing. Reset is synchronous.
//
// Masks have a bit for each lane, lane a lowest. Two counts agree when their distance is at most
// threshold_i. These follow the inputs at once:
//   usable_o   valid lanes that are not excluded, or are being readmitted
//   trusted_o  two usable lanes agree, or just one lane is usable
//   odd_o      of three usable lanes, the one apart from both others while those agree
//
// At a clock edge with frame_i high, a readmitted lane starts afresh, the odd lane gains a strike,
// and each other usable lane loses one. A lane with PERSISTENCE strikes shows in excluded_o.
// Two lanes that disagree cannot say which is wrong, so neither is struck.
module channel_monitor #(
    parameter integer WIDTH       = 19,
    parameter integer WRAP        = 1,
    parameter integer PERSISTENCE = 5,
    parameter integer TMR         = 1
) (
    input  wire                    clk_i,
    input  wire                    rst_ni,
    input  wire                    frame_i,
    input  wire signed [WIDTH-1:0] a_i,
    input  wire signed [WIDTH-1:0] b_i,
    input  wire signed [WIDTH-1:0] c_i,
    input  wire        [      2:0] valid_i,
    input  wire        [WIDTH-1:0] threshold_i,
    input  wire        [      2:0] readmit_i,
    output wire        [      2:0] usable_o,
    output wire                    trusted_o,
    output wire        [      2:0] odd_o,
    output wire        [      2:0] excluded_o,
    output wire        [      2:0] upset_o
);
  localparam integer LIMIT = PERSISTENCE > 0 ? PERSISTENCE : 1;
  localparam integer BITS = $clog2(LIMIT + 1);

  wire [WIDTH:0] unused_step_ab, unused_step_ac, unused_step_bc;
  wire [WIDTH-1:0] ab, ac, bc;

  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_ab (
      .from_i(a_i),
      .to_i(b_i),
      .step_o(unused_step_ab),
      .distance_o(ab)
  );
  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_ac (
      .from_i(a_i),
      .to_i(c_i),
      .step_o(unused_step_ac),
      .distance_o(ac)
  );
  count_distance #(
      .WIDTH(WIDTH),
      .WRAP (WRAP)
  ) u_bc (
      .from_i(b_i),
      .to_i(c_i),
      .step_o(unused_step_bc),
      .distance_o(bc)
  );

  // Bit n is for the pair without lane n.
  wire [2:0] pairs = {&usable_o[1:0], usable_o[0] & usable_o[2], &usable_o[2:1]};
  wire [2:0] agree = {ab <= threshold_i, ac <= threshold_i, bc <= threshold_i} & pairs;
  wire one_pair_agrees = agree == 3'b001 || agree == 3'b010 || agree == 3'b100;

  assign usable_o = valid_i & (~excluded_o | readmit_i);
  assign trusted_o = |pairs ? |agree : |usable_o;
  assign odd_o = &usable_o && one_pair_agrees ? agree : 3'b000;

  // An excluded lane is not usable and so keeps its strikes. They are all the state there is.
  wire [3*BITS-1:0] strikes_d, strikes_q;

  genvar n;
  generate
    for (n = 0; n < 3; n = n + 1) begin : g_lane
      wire [BITS-1:0] held = readmit_i[n] ? 0 : strikes_q[n*BITS+:BITS];
      wire forgiven = usable_o[n] && held != 0;

      assign strikes_d[n*BITS+:BITS] = odd_o[n] ? held + 1'b1 : forgiven ? held - 1'b1 : held;
      assign excluded_o[n] = strikes_q[n*BITS+:BITS] >= LIMIT[BITS-1:0];
    end
  endgenerate

  state_register #(
      .WIDTH(3 * BITS),
      .TMR  (TMR)
  ) u_state (
      .clk_i(clk_i),
      .rst_ni(rst_ni),
      .en_i(frame_i),
      .d_i(strikes_d),
      .q_o(strikes_q),
      .upset_o(upset_o)
  );
endmodule
