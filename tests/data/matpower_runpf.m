% Writes matpower_runpf.csv: what MATPOWER itself makes of every case that it ships.
% Run in GNU Octave with MATPOWER on the path. DC links are ignored, as runpf does by default.
folder = fileparts(which('case9'));
options = mpoption('verbose', 0, 'out.all', 0, 'exp.use_legacy_core', 1, 'pf.tol', 1e-9, 'pf.nr.max_it', 30);
out = fopen('matpower_runpf.csv', 'w');
fprintf(out, 'case,buses,branches,load_mw,admittance_sum,min_vm,max_vm,loss_mw\n');
for file = dir(fullfile(folder, 'case*.m'))'
  name = file.name(1:end-2);
  solved = runpf(name, options);
  if ~solved.success  % a tie of almost no impedance keeps case16am from the tighter tolerance
    solved = runpf(name, mpoption(options, 'pf.tol', 1e-6));
  end
  assert(solved.success);
  live = ext2int(solved);
  admittance = makeYbus(live);
  % Weighted by row, so that a tap on the wrong end changes the sum.
  weighted = sum((1:rows(admittance))' .* sum(abs(admittance), 2));
  fprintf(out, '%s,%d,%d,%.10g,%.13g,%.6f,%.6f,%.7g\n', name, rows(live.bus), rows(live.branch), ...
    sum(live.bus(:, 3)), full(weighted), min(live.bus(:, 8)), max(live.bus(:, 8)), ...
    sum(live.branch(:, 14) + live.branch(:, 16)));
end
fclose(out);
