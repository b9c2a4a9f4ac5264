-- Staged rows with their run, file, sheet and rank, and the reason if they are excluded from the results.
SELECT staged.*, sources.run_id, sources.file, sources.sheet, sources.precedence,
    coalesce(ranks.precedence, sources.precedence) AS rank,
    CASE
        WHEN aside.source_id IS NOT NULL THEN 'set_aside'
        WHEN runs.withdrawn_by IS NOT NULL THEN 'withdrawn'
        WHEN ranks.source_id IS NOT NULL AND ranks.precedence IS NULL THEN 'superseded'
    END AS excluded
FROM ({staged}) AS staged
JOIN audit.sources AS sources ON sources.source_id = staged.source_id
JOIN audit.runs AS runs ON runs.run_id = sources.run_id
LEFT JOIN audit.set_aside AS aside ON aside.source_id = staged.source_id AND aside."row" = staged."row"
LEFT JOIN (FROM audit.ranks WHERE field IS NULL) AS ranks ON ranks.source_id = staged.source_id AND ranks."row" = staged."row"
