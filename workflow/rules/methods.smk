from windtail.config.methods import Methods

# `snakemake mecm` makes only that method's runs, and then the report.
for method in Methods.model_fields:

    rule:
        name:
            method
        input:
            study.targets,


for method in study.methods:

    rule:
        name:
            "estimate_" + method
        input:
            last_plan,
        output:
            study.work + "/" + method + ".analyses",
        localrule: study.light_analysis
        resources:
            **study.slurm,
            runtime=study.analysis_minutes,
            mem_mb=study.analysis_memory,
        shell:
            study.step + " estimate {output:q}"
