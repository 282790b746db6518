import type { DialectName } from '../../runtime/metadata/definition.js';

const TABLES = {
  sqlite: `
    CREATE TABLE users ( -- the people
      user_id INTEGER PRIMARY KEY, [Full Name] NVARCHAR(50) NOT NULL ON CONFLICT IGNORE, email TEXT COLLATE nocase UNIQUE,
      age INT CHECK (age >= 0), status TEXT NOT NULL DEFAULT 'new' CHECK (status IN ('new', 'old')), odd,
      shout TEXT GENERATED ALWAYS AS (upper(email)) STORED, CONSTRAINT no_x CHECK (email NOT LIKE 'x%')
    );
    CREATE UNIQUE INDEX special ON users (age) WHERE status = 'old';
    CREATE VIRTUAL TABLE search USING fts5(body);`,
  postgres: `
    CREATE TYPE status AS ENUM ('new', 'old');
    CREATE TABLE users (
      user_id serial PRIMARY KEY, "Full Name" varchar(50) NOT NULL, email text UNIQUE,
      age smallint CHECK (age >= 0), status status NOT NULL DEFAULT 'new', odd inet,
      shout text GENERATED ALWAYS AS (upper(email)) STORED, CONSTRAINT no_x CHECK (email NOT LIKE 'x%')
    );
    CREATE UNIQUE INDEX special ON users (age) WHERE status = 'old';
    CREATE FUNCTION log_user() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN INSERT INTO audit VALUES ('added'); RETURN NEW; END $$;`,
  mysql: `
    CREATE TABLE users (
      user_id int PRIMARY KEY AUTO_INCREMENT, "Full Name" varchar(50) CHARACTER SET latin1 NOT NULL COMMENT 'As on the passport',
      email varchar(100) UNIQUE, age smallint, status enum('new', 'old') NOT NULL DEFAULT 'new', odd set('a', 'b'), home point,
      shout varchar(100) AS (upper(email)) STORED, CONSTRAINT adult CHECK (age >= 0), CONSTRAINT no_x CHECK (email NOT LIKE 'x%'),
      FULLTEXT special ("Full Name")
    );`,
};

const TRIGGER = {
  sqlite: `BEGIN INSERT INTO audit VALUES ('added'); END`,
  postgres: 'EXECUTE FUNCTION log_user()',
  mysql: `INSERT INTO audit VALUES ('added')`,
};

/** A database that was not made by Modelwright, with much that a schema cannot say. */
export function legacySql(dialect: DialectName): string {
  return `${TABLES[dialect]}
    CREATE TABLE audit (what varchar(20));
    CREATE TABLE messages (
      id int NOT NULL PRIMARY KEY, sender_id int NOT NULL, recipient int, "constructor" varchar(9),
      CONSTRAINT from_whom FOREIGN KEY (sender_id) REFERENCES users (user_id) ON DELETE CASCADE ON UPDATE CASCADE,
      FOREIGN KEY (recipient) REFERENCES users (user_id)
    );
    CREATE TABLE profiles (user_id int NOT NULL PRIMARY KEY, FOREIGN KEY (user_id) REFERENCES users (user_id));
    CREATE TABLE follows (
      follower_id int NOT NULL, idol_id int NOT NULL, PRIMARY KEY (follower_id, idol_id),
      FOREIGN KEY (follower_id) REFERENCES users (user_id), FOREIGN KEY (idol_id) REFERENCES users (user_id)
    );
    CREATE VIEW inbox_sizes AS SELECT count(*) AS size, sender_id FROM messages GROUP BY sender_id;
    CREATE TRIGGER user_added AFTER INSERT ON users FOR EACH ROW ${TRIGGER[dialect]};
    INSERT INTO users ("Full Name", email, age, odd) VALUES ('Ann', 'ann@a', 30, ${dialect === 'postgres' ? `'10.0.0.1'` : `'a'`}), ('Bob', NULL, NULL, NULL);
    INSERT INTO messages VALUES (1, 1, 2, 'hi'), (2, 2, NULL, NULL); INSERT INTO follows VALUES (1, 2)`;
}
