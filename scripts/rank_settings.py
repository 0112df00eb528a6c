from itertools import islice

from compomap.io.records import read_record
from compomap.io.text import write_json
from compomap.jobs import start_job
from compomap.tuning import Validation, rank

start_job(snakemake)
candidates, splits = snakemake.params.candidates, snakemake.params.splits
validations = (read_record(path, Validation) for path in snakemake.input)
by_candidate = [list(islice(validations, splits)) for _ in candidates]
write_json(snakemake.output[0], {"ranking": rank(candidates, by_candidate)})
