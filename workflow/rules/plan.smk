# The first round is planned when Snakemake starts, so that a dry run shows its jobs.
rule conditions:
    """Begin with the conditions that the methods ask for first, and move outdated results aside."""
    input:
        study.open,
    output:
        study.begun,
    log:
        f"{study.logs}/conditions",
    localrule: True
    conda:
        study.environment_file
    shell:
        study.command("begin")


checkpoint plan_round:
    """Choose the next round's runs from those stored, which for `guided` trains its network. A round without runs is the last."""
    input:
        study.beginning,
        study.batches_before,
    output:
        study.plan_file(),
    log:
        f"{study.logs}/plan-{{round}}",
    retries: 0 if study.shared.plans_locally else 2
    localrule: study.shared.plans_locally
    conda:
        study.environment_file
    resources:
        **study.plan_slurm,
        runtime=study.plan_minutes,
        mem_mb=study.plan_memory,
        cluster_jobs=1,
    shell:
        study.command("plan")
