"""Names all that has been made in a database, so that a restore can tell what it would lose."""

from sqlalchemy import Connection, text

# Ids from 16384 on are those of users' objects. Parts that Postgres makes for them have ids in their names.
_INVENTORY = text("""
    WITH made AS (
        SELECT DISTINCT classid, objid, 0 objsubid FROM pg_depend
        WHERE objid >= 16384
          AND (classid, objid) NOT IN (SELECT classid, objid FROM pg_depend WHERE deptype = 'i')
        UNION ALL
        SELECT 'pg_class'::regclass, attrelid, attnum FROM pg_attribute JOIN pg_class ON oid = attrelid
        WHERE attrelid >= 16384 AND attnum > 0 AND NOT attisdropped AND relkind = 'r'
    ), rights AS (
        SELECT 'pg_class'::regclass classid, oid objid, 0 objsubid, relacl acl FROM pg_class
        UNION ALL SELECT 'pg_class'::regclass, attrelid, attnum, attacl FROM pg_attribute
        UNION ALL SELECT 'pg_proc'::regclass, oid, 0, proacl FROM pg_proc
        UNION ALL SELECT 'pg_type'::regclass, oid, 0, typacl FROM pg_type
    ), things AS (
        SELECT '' label, * FROM made
        UNION ALL
        SELECT 'the grant to ' || CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END || ' on ',
               classid, objid, objsubid
        FROM rights, aclexplode(acl) WHERE objid >= 16384 AND grantee <> grantor
        UNION ALL
        SELECT 'the comment on ', classoid, objoid, objsubid FROM pg_description WHERE objoid >= 16384
        UNION ALL
        SELECT 'row security on ', 'pg_class'::regclass, oid, 0 FROM pg_class WHERE relrowsecurity
    )
    SELECT label || type || ' ' || identity FROM things, pg_identify_object(classid, objid, objsubid)
    WHERE identity IS NOT NULL AND coalesce(schema, '') !~ '^pg_(toast|temp)'
""")


def inventory(connection: Connection) -> set[str]:
    """Objects, columns, grants and comments in every schema, such as "view reports.monthly"."""
    return set(connection.scalars(_INVENTORY))
