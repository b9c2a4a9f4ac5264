-- The history of statements, which are amended cell by cell. The ranking is that of `transforms.intake.merge`.
CREATE OR REPLACE VIEW history.statement_values AS
WITH cells AS (
    SELECT traced.* REPLACE (coalesce(kept.precedence, traced.rank) AS rank), given.field, caption, letter, field_row, place,
        CASE given.field {numbers} END AS value, CASE given.field {texts} END AS text
    FROM ({traced}) AS traced
    JOIN audit.source_columns AS given ON given.source_id = traced.source_id
    LEFT JOIN audit.ranks AS kept
        ON kept.source_id = traced.source_id AND kept."row" = traced."row" AND kept.field = given.field
    WHERE given.field NOT IN ('company_id', 'year', 'units', 'comparative_of')
), ranked AS (
    -- The best of the year's own cells, and the best of the comparatives that later statements print for it.
    SELECT *, comparative_of IS NULL AS own, value IS NULL AND text IS NULL AS blank,
        excluded IS NULL AND row_number() OVER (
            PARTITION BY company_id, year, field, own
            ORDER BY excluded IS NOT NULL, blank AND NOT own, comparative_of, rank DESC, blank, precedence DESC,
                source_id, "row"
        ) = 1 AS best
    FROM cells
    WHERE text IS NOT NULL OR field NOT IN ({kept_when_blank})
), offered AS (
    -- A comparative fills a cell only where the year's own figures give neither it nor a cell that rules it out.
    SELECT *, best AND NOT own AND NOT blank AND NOT coalesce(list_has_any(
        list(field) FILTER (best AND own AND NOT blank) OVER (PARTITION BY company_id, year),
        CASE field {ruled_out_by} ELSE [field] END
    ), false) AS fills
    FROM ranked
)
SELECT company_id, year, field, value, text,
    coalesce(excluded, CASE
        WHEN fills OR (best AND own AND NOT bool_or(fills) OVER (PARTITION BY company_id, year, field))
        THEN 'current' ELSE 'superseded'
    END) AS status,
    run_id, file, sheet, CASE WHEN place IS NULL THEN coalesce(field_row, "row") END AS "row",
    caption AS "column", coalesce(place, letter || CAST(coalesce(field_row, "row") AS VARCHAR)) AS cell,
    precedence, comparative_of
FROM offered;
