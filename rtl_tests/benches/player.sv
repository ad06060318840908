// Plays frames.txt through the top, a frame at each clock edge, and writes outputs.txt.
module player #(parameter integer WIDTH = 19, WRAP = 1, PERSISTENCE = 5);
  logic clk_i;
  logic rst_ni = 0, frame_i = 0, clear_i = 0, done = 0;
  logic [WIDTH-1:0] a_i = 0, b_i = 0, c_i = 0, threshold_i = 0;
  logic [2:0] valid_i = 0, readmit_i = 0;
  wire signed [WIDTH-1:0] value_o;
  wire valid_o, early_o, late_o;
  wire [2:0] excluded_o, usable_o, upset_o;

  voter_top #(.WIDTH(WIDTH), .WRAP(WRAP), .PERSISTENCE(PERSISTENCE), .OPEN(1)) dut (.*);

  logic [WIDTH-1:0] a, b, c, threshold;
  logic [2:0] valid, readmit;
  logic clocked = 0;
  integer frames, outputs, fields;

  initial begin
    frames  = $fopen("frames.txt", "r");
    outputs = $fopen("outputs.txt", "w");
  end

  always @(posedge clk_i) clocked <= 1;

  always @(negedge clk_i)
    if (clocked && !done) begin
      if (frame_i) $fdisplay(outputs, "%0d %0d %0d", value_o, valid_o, excluded_o);
      fields = $fscanf(frames, "%h %h %h %h %h %h", a, b, c, valid, threshold, readmit);
      {a_i, b_i, c_i, valid_i, threshold_i, readmit_i} <= {a, b, c, valid, threshold, readmit};
      {rst_ni, frame_i} <= 2'b11;
      if (fields != 6) begin
        $fclose(outputs);
        done <= 1;
      end
    end
endmodule
