-- The rows of one input that the runs in the list $1 accepted, in the order of their loading.
SELECT staged.*, precedence
FROM staging.{input} AS staged
JOIN (FROM audit.sources WHERE list_contains($1::BIGINT[], run_id)) USING (source_id)
ANTI JOIN audit.set_aside USING (source_id, "row")
ORDER BY source_id, "row"
