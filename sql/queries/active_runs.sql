-- The runs whose rows were in force just after run $1: those up to it that had not been withdrawn.
FROM audit.runs WHERE run_id <= $1 AND coalesce(withdrawn_by > $1, true) ORDER BY run_id
