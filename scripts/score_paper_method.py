from compomap.choosing import fit_registered
from compomap.io.files import read_named
from compomap.io.records import write_record
from compomap.jobs import start_job
from compomap.rom.scoring import matching, score
from compomap.settings import Settings

start_job(snakemake)
inputs = read_named(snakemake.input)
train, test = inputs["train"], matching(inputs["test"], inputs["train"])
rom = fit_registered(train, Settings.model_validate(snakemake.params.settings))
write_record(snakemake.output[0], score(rom.mapped, test, train.box.to_unit(test.parameters), rom.unmapping))
