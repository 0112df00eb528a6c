from compomap.io.files import read_named
from compomap.io.model import write_model
from compomap.jobs import read_choices, start_job
from compomap.rom.blending import assemble_rom
from compomap.rom.finishing import finish

start_job(snakemake)
inputs, helps = read_named(snakemake.input), read_choices(snakemake.input.choices)["helps"]
domain = inputs.pop("geometry").with_layers(inputs["maps"].layers).domain
rom = assemble_rom(domain=domain, helps=helps, **snakemake.params.rom, **inputs)
write_model(snakemake.output[0], finish(rom, inputs["train"], snakemake.params.landmarks, snakemake.params.gamma))
