-- Staged rows with their run, file and sheet, and the reason if they are excluded from the results.
SELECT staged.*, sources.run_id, sources.file, sources.sheet, sources.precedence,
    CASE WHEN aside.source_id IS NOT NULL THEN 'set_aside' WHEN runs.withdrawn_by IS NOT NULL THEN 'withdrawn' END AS excluded
FROM ({staged}) AS staged
JOIN audit.sources AS sources ON sources.source_id = staged.source_id
JOIN audit.runs AS runs ON runs.run_id = sources.run_id
LEFT JOIN audit.set_aside AS aside ON aside.source_id = staged.source_id AND aside."row" = staged."row"
