# windtail: the 50-year extreme loads of an offshore wind turbine.
#   snakemake [METHOD ...] --cores N | -n | --profile slurm [--configfile STUDY]
from windtail.execution.snakemake.entry import open_workflow

study = open_workflow(workflow)


include: "workflow/rules/plan.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/methods.smk"
include: "workflow/rules/report.smk"


rule all:
    default_target: True
    input:
        study.targets,


onstart:
    study.start()


onsuccess:
    study.succeed()


onerror:
    study.fail()
