// One third of tmr_register: a copy of the word, and that copy's own voter.
//
// Without keep_hierarchy, synthesis sees three equal circuits and builds one.
(* keep_hierarchy *)
module tmr_copy #(
    parameter integer             WIDTH       = 8,
    parameter         [WIDTH-1:0] RESET_VALUE = 0
) (
    input  wire             clk_i,
    input  wire             rst_ni,
    input  wire             en_i,
    input  wire [WIDTH-1:0] d_i,
    input  wire [WIDTH-1:0] left_i,
    input  wire [WIDTH-1:0] right_i,
    output wire [WIDTH-1:0] copy_o,
    output wire [WIDTH-1:0] voted_o,
    output wire             upset_o
);
  reg  [WIDTH-1:0] copy_q;
  wire [      1:0] unused_others;

  majority_voter #(
      .WIDTH(WIDTH)
  ) u_voter (
      .a_i(copy_q),
      .b_i(left_i),
      .c_i(right_i),
      .y_o(voted_o),
      .disagree_o({unused_others, upset_o})
  );

  // Holding reloads the vote, not the copy. That is the scrub.
  always @(posedge clk_i) begin
    if (!rst_ni) copy_q <= RESET_VALUE;
    else copy_q <= en_i ? d_i : voted_o;
  end

  assign copy_o = copy_q;
endmodule
