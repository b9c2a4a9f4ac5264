-- An input's staged rows, where a row that goes by a vendor's entity key takes that key's NAIC code for its year.
-- `transforms.intake.identity` applies the same rule when it merges the inputs.
SELECT filed.* REPLACE (coalesce(codes.code, filed.company_id) AS company_id)
FROM staging.{input} AS filed
LEFT JOIN (
    SELECT entity_key, min(company_id) AS code,
        CASE WHEN lag(year) OVER years IS NOT NULL THEN year END AS since, lead(year) OVER years AS replaced
    FROM staging.statements
    SEMI JOIN (FROM audit.sources SEMI JOIN (FROM audit.runs WHERE withdrawn_by IS NULL) USING (run_id)) USING (source_id)
    ANTI JOIN audit.set_aside USING (source_id, "row")
    WHERE entity_key <> company_id
    GROUP BY entity_key, year
    WINDOW years AS (PARTITION BY entity_key ORDER BY year)
) AS codes
    ON codes.entity_key = CASE
        WHEN coalesce({own_key} = filed.company_id, NOT regexp_full_match(filed.company_id, '[0-9]{{5}}'))
        THEN filed.company_id
    END
    AND coalesce(filed.year, {last_year}) >= coalesce(codes.since, 0)
    AND coalesce(filed.year, {last_year}) < coalesce(codes.replaced, {last_year} + 1)
