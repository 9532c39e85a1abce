function mpc = feeder
%FEEDER  An invented case with the habits of real ones: ohms and kW, converted at the end.
mpc.version = '2';
mpc.baseMVA = 20/2;

%	bus_i	type	Pd	Qd	Gs	Bs	area	Vm	Va	baseKV	zone	Vmax	Vmin
mpc.bus = [ %% kW and kvar
	7	1	1200	400	0	0.5	1	1	0	20	1	1.1	0.9;
	30	3	0	0	0	0	1	1	-30	20	1	1.1	0.9
	12	2	800	-100	0.1	0	1	1	0	40/2	1	Inf	-Inf;  % it's a [comment];
	400	4	50	0	0	0	1	1	0	0	1	1.1	0.9;
	5	3	0	0	0	0	1	1.01	10	20	1	1.1	0.9;
	6	2	300	100	0	0	1	1	0	20 ...
		1	1.1	0.9;
];
mpc.gen = [
	30	0	0	Inf	-Inf	1.02	100	1	10	0;
	12	0.3	0	10	-10	1.01	100	1	10	0;
	12	0.2	0	10	-10	1.01	100	1	10	0;
	6	9	0	10	-10	1.05	100	0	10	0;
	7	0.1	0.05	10	-10	1.09	100	1	10	0;
];
mpc.branch = [
	30, 7, 0.4, 0.8, 0.002, 0, 0, 0, 0, 0, 1, -360, 360;
	7	12	0.8	2	0	0	0	0	0.98	3	1	-360	360;
	12	400	1	1	0	0	0	0	0	0	1	-360	360;
	5	6	2	4e0	0	0	0	0	0	0	1	-360	360;
	6	7	2	4	0	0	0	0	0	0	0	-360	360;
];
mpc.gencost = [2 0 0 3 0 20 0];
mpc.bus_name = {
	'Mill 50% ]';
	'St John''s';
	'c'; 'd'; 'e'; 'f';
};
%{
mpc.baseMVA = 1;
%}
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[F_BUS, T_BUS, BR_R, BR_X] = idx_brch;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / ohms;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
