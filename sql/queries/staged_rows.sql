-- The rows of one input that the runs in the list $1 read, in the order of their loading.
SELECT staged.*, precedence, aside.source_id IS NULL AS is_accepted
FROM staging.{input} AS staged
JOIN (FROM audit.sources WHERE list_contains($1::BIGINT[], run_id)) AS sources USING (source_id)
LEFT JOIN (SELECT DISTINCT * FROM audit.set_aside) AS aside ON aside.source_id = staged.source_id AND aside."row" = staged."row"
ORDER BY staged.source_id, staged."row"
