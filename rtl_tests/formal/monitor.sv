// The step leads from one count to the other, the short way with WRAP. The distance is its size.
module distance_exact #(parameter WIDTH = 19) (input signed [WIDTH-1:0] from, to);
  localparam signed [WIDTH+1:0] HALF = 1 << WIDTH - 1;

  for (genvar wrap = 0; wrap < 2; wrap++) begin : g
    wire signed [WIDTH:0] step;
    wire [WIDTH-1:0] distance;
    wire signed [WIDTH+1:0] reached = from + step;
    count_distance #(WIDTH, wrap) dut (from, to, step, distance);

    always_comb begin
      if (wrap) assert (reached[WIDTH-1:0] == to && -HALF <= step && step < HALF);
      else assert (reached == to);
      assert ($signed({1'b0, distance}) == (step < 0 ? -step : step));
    end
  end
endmodule

// From a reset on, every flag of the monitor is what its rules give, restated here with counters.
module monitor_flags #(parameter WIDTH = 19, WRAP = 1, PERSISTENCE = 5) (
    input clk_i, rst_ni, frame_i,
    input signed [WIDTH-1:0] a_i, b_i, c_i,
    input [WIDTH-1:0] threshold_i,
    input [2:0] valid_i, readmit_i
);
  localparam BITS = $clog2(PERSISTENCE + 1);
  wire [2:0] usable_o, odd_o, excluded_o, upset_o;
  wire trusted_o;

  channel_monitor #(WIDTH, WRAP, PERSISTENCE) dut (.*);

  // distance_exact vouches for these.
  wire [WIDTH-1:0] far_ab, far_ac, far_bc;
  count_distance #(WIDTH, WRAP) u_ab (a_i, b_i, , far_ab), u_ac (a_i, c_i, , far_ac),
      u_bc (b_i, c_i, , far_bc);

  logic was_reset = 0;
  logic [2:0] excluded, odd;
  logic [2:0][7:0] strikes;
  logic trusted;
  wire [2:0] usable = valid_i & ~(excluded & ~readmit_i);
  wire ab = far_ab > threshold_i, ac = far_ac > threshold_i, bc = far_bc > threshold_i;

  always_comb begin
    odd = usable == 3'b111 ? {ac && bc && !ab, ab && bc && !ac, ab && ac && !bc} : 3'b000;
    case (usable)
      3'b111:  trusted = !(ab && ac && bc);
      3'b011:  trusted = !ab;
      3'b101:  trusted = !ac;
      3'b110:  trusted = !bc;
      default: trusted = usable != 0;
    endcase
  end

  always_ff @(posedge clk_i) begin
    if (!rst_ni) {was_reset, excluded, strikes} <= {1'b1, 27'b0};
    else if (frame_i)
      for (int n = 0; n < 3; n++) begin
        automatic logic [7:0] count = readmit_i[n] ? 8'd0 : strikes[n];
        if (odd[n]) count++;
        else if (usable[n] && count > 0) count--;
        strikes[n] <= count;
        excluded[n] <= (excluded[n] && !readmit_i[n]) || (odd[n] && count >= PERSISTENCE);
      end
  end

  always_comb
    if (was_reset) begin
      assert ({usable_o, trusted_o, odd_o, excluded_o} == {usable, trusted, odd, excluded});
      assert (upset_o == 0);
      // The core never votes out a second lane.
      assert ((excluded_o & (excluded_o - 3'd1)) == 0);
      // These carry the induction.
      for (int n = 0; n < 3; n++)
        assert (strikes[n] == dut.strikes_q[n*BITS+:BITS] && strikes[n] <= PERSISTENCE);
    end
endmodule
