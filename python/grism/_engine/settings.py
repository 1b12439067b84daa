"""The descriptions of the settings, for the calls that take them. The engine checks their values."""

SETTINGS = {
    "parallelism": "The workers for a query, up to 1,024. Default: the usable cores.",
    "batch_size": "The rows that operators pass at a time. Default: 8192.",
    "memory_limit": 'Working memory, as bytes, "512MB" or "2GiB"; 0 is no limit. Default: 80% of usable memory.',
    "spill_dir": "Where a query writes what exceeds `memory_limit`. Default: the temporary folder.",
    "timeout": "Seconds before a query raises `CancelledError`. Default: no limit.",
    "progress": "False hides the progress bar of a slow query. Default: None, which shows it if tqdm is installed.",
    "mode": 'Whether steps run on adjacency ("graph") or as joins ("relational"). Default: "hybrid", the cheaper.',
    "keep_versions": "How many versions a commit keeps. Default: 10.",
    "lock_timeout": "Seconds that a write waits for other writers. Default: 30.",
    "executor": "A `RayExecutor` runs queries on Ray. Default: None, which runs them in this process.",
    "collect_metrics": "Whether operators are measured. Default: True.",
    "predicate_pushdown": "Whether filters move towards the scans. Default: True.",
    "projection_pushdown": "Whether unused columns are dropped early. Default: True.",
    "disabled_rules": "A list of the names of optimizer rules to leave out. Default: none.",
    "partitions": "For hosts in other languages. In Python, give it to `RayExecutor` instead.",
}
