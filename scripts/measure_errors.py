from compomap.io.files import read_named
from compomap.io.records import write_record
from compomap.jobs import start_job
from compomap.rom.scoring import matching, score

start_job(snakemake)
inputs = read_named(snakemake.input)
train, test = inputs["train"], matching(inputs["test"], inputs["train"])
rom, unmapping = (inputs["model"].mapped, inputs["model"].unmapping) if "model" in inputs else (inputs["rom"], None)
write_record(snakemake.output[0], score(rom, test, train.box.to_unit(test.parameters), unmapping))
