from compomap.io.files import read_named
from compomap.io.model import write_model
from compomap.jobs import read_choices, start_job
from compomap.rom.blending import assemble_rom

start_job(snakemake.log[0])
inputs, helps = read_named(snakemake.input), read_choices(snakemake.input.choices)["helps"]
domain = inputs.pop("geometry").with_layers(inputs["maps"].layers).domain
write_model(snakemake.output[0], assemble_rom(domain=domain, helps=helps, **snakemake.params, **inputs))
