% The three buses of the textbook, as a course project keeps them.
function [busdt, linedt, zdt] = project(num)
%          bus type V  theta Pg Qg Pl   Ql   Qmin Qmax
busdata3 = [1  1    1.0  0   0  0  0    0    0    0;
            2  3    1.0  0   0  0  49.6 29.8 0    0;
            3  3    1.0  0   0  0  151  79   0    0];
%           from to R    X    B/2 tap
linedata3 = [1   2  0.01 0.03 0   1;
             1   3  0.02 0.05 0   1;
             2   3  0.03 0.08 0   1];
%         number type value from to Rii
zdata3 = [1      4    0.888  1   2  64e-6;
          2      4    1.173  1   3  64e-6;
          3      2   -0.501  2   0  1e-4;
          4      5    0.568  1   2  64e-6;
          5      5    0.663  1   3  64e-6;
          6      3   -0.286  2   0  1e-4;
          7      1    1.006  1   0  16e-6;
          8      1    0.968  2   0  16e-6];
switch num
    case 3
        busdt = busdata3; linedt = linedata3; zdt = zdata3;
end
