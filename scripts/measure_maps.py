import numpy as np

from compomap.io.model import read_model
from compomap.io.records import write_record
from compomap.jobs import start_job
from compomap.rom.quality import measure_maps

start_job(snakemake)
train = np.array(snakemake.params.train)
test = np.reshape(snakemake.params.test, (-1, train.shape[1]))
write_record(snakemake.output[0], measure_maps(read_model(snakemake.input.model), train, test))
