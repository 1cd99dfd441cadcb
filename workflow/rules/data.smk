"""Third-party data."""


checkpoint fetch:
    """Bring one data set into data/raw/, or record why it could not be had."""
    input:
        code=sources("studies.common.datasets"),
    output:
        status=dataset("{dataset}"),
    log:
        "data/raw/{dataset}.log",
    localrule: True
    params:
        call=fetch_call,
        files=call(
            "fetch",
            untracked={
                "datasets": shipped("config/datasets.yaml"),
                "mirror": config["data_mirror"] or os.environ.get("OFFKILTER_DATA_MIRROR"),
                "timeout": config["download_timeout"],
                "offline": config["offline"],
                "required": config["require_data"],
            },
        )["files"],
    shell:
        STEP


rule data:
    """Fetch the data sets of the four papers, and nothing else."""
    input:
        [dataset(name) for name in PAPER_DATASETS],
