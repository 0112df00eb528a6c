from compomap.io.records import read_record, write_record
from compomap.io.registration import read_problem
from compomap.io.snapshots import read_snapshots
from compomap.jobs import settled, start_job
from compomap.registration.greedy import Sweep
from compomap.registration.joint import align_jointly

start_job(snakemake)
files, settings = snakemake.input, settled(snakemake)
problem, sweep = read_problem(files, snakemake.params.templates, settings), read_record(files.sweep, Sweep)
write_record(snakemake.output[0], align_jointly(problem, read_snapshots(files.train), sweep, **settings["joint"]))
