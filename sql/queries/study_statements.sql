-- The columns that narrow a study. A company's state seldom changes, so a year without one takes the latest known.
SELECT company_id, year, company_name, segment, level, group_id,
    coalesce(state, arg_max(state, year) OVER (PARTITION BY company_id)) AS state
FROM mart.statements
