-- The last run's findings, and the loading errors of earlier runs that were not withdrawn and whose file has not loaded since.
-- A file that loads again reports whatever errors it still has. Gaps from the filing are ranked largest first.
-- Every run recalculates everything, so an error of the calculation stands only if the last run raised it.
WITH loaded AS (
    SELECT files.run_id, path, files.options, sheet
    FROM audit.files AS files
    JOIN audit.runs AS runs ON runs.run_id = files.run_id
    LEFT JOIN audit.sources AS sources ON sources.run_id = files.run_id AND sources.file = files.name
    WHERE files.status <> 'skipped' AND withdrawn_by IS NULL
), aside AS (
    -- In a transposed sheet, a finding has the row of its field, and not the number of its record.
    SELECT run_id, file, sheet, input, "row",
        source_id IN (SELECT source_id FROM audit.source_columns WHERE field_row IS NOT NULL) AS is_transposed
    FROM audit.set_aside
    JOIN audit.sources USING (source_id)
), standing AS (
    SELECT findings.*
    FROM audit.findings AS findings
    JOIN audit.runs AS runs USING (run_id)
    WHERE run_id = (SELECT max(run_id) FROM audit.runs) OR (severity = 'error' AND withdrawn_by IS NULL AND (
        -- A loading error is about a whole file or sheet, or sets its row aside. The calculation sees only accepted rows.
        findings.file IS NOT NULL AND (findings.input IS NULL OR EXISTS (
            FROM aside
            WHERE aside.run_id = findings.run_id AND aside.file = findings.file AND aside.input = findings.input
                AND aside.sheet IS NOT DISTINCT FROM findings.sheet
                AND (findings."row" IS NULL OR aside."row" = findings."row" OR is_transposed)
        ))
    ) AND NOT EXISTS (
        FROM audit.files AS own
        JOIN loaded ON loaded.path = own.path AND loaded.run_id > own.run_id
        WHERE own.run_id = findings.run_id AND own.name = findings.file
            -- Under other options, the later run may have read only other sheets of the file.
            AND (findings.sheet IS NULL OR loaded.sheet = findings.sheet OR loaded.options IS NOT DISTINCT FROM own.options)
    ))
    QUALIFY run_id = max(run_id) OVER (PARTITION BY code, file, sheet, "row", field, company_id, year, message)
), sized AS (
    SELECT standing.*, abs(statements.surplus) AS surplus, abs(coalesce(filed_net_dta, tested.net_admitted_dta)) AS dta,
        abs(CASE code
            WHEN 'filed_mismatch' THEN difference_from_filed
            WHEN 'filed_limit_mismatch' THEN surplus_limit - statements.filed_surplus_limit
        END) AS gap
    FROM standing
    LEFT JOIN mart.admissibility AS tested USING (company_id, year)
    LEFT JOIN mart.statements AS statements USING (company_id, year)
)
SELECT * EXCLUDE (surplus, dta, gap)
FROM sized
ORDER BY severity, gap / nullif(surplus, 0) DESC NULLS LAST, gap / nullif(dta, 0) DESC NULLS LAST,
    file NULLS FIRST, sheet, "row" NULLS FIRST, company_id, year, subject, code, field, message
