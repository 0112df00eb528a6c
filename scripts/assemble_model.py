from compomap.io.files import read_named
from compomap.io.model import write_model
from compomap.jobs import start_job
from compomap.rom.registered import assemble_rom

start_job(snakemake.log[0])
inputs = read_named(snakemake.input)
domain = inputs.pop("geometry").domain
write_model(snakemake.output[0], assemble_rom(domain=domain, refinement=snakemake.params.refinement, **inputs))
