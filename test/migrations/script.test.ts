import { describe, expect, test } from 'vitest';
import type { DialectName } from '../../runtime/metadata/definition.js';
import { parseScript } from '../../runtime/migrations/script.js';

const split = (text: string, dialect: DialectName): string[] =>
  parseScript(text, dialect, 'a.sql').parts.flatMap((part) => (part.kind === 'statement' ? part.sql : []));

describe('splitting a migration file', () => {
  test.each<[DialectName, string]>([
    ['sqlite', `SELECT ';', "a;""b", [c;d], 'e\\' /* ; */ -- ;\n, 1`],
    ['sqlite', 'CREATE TRIGGER t AFTER UPDATE OF begin ON a BEGIN SELECT CASE WHEN new.end THEN 1 END; SELECT 2; END'],
    ['sqlite', 'CREATE TABLE event (begin int)'],
    ['postgres', `DO $x$ BEGIN PERFORM $$;$$; END $x$`],
    ['postgres', `SELECT E'\\';', 'a\\' /* /* ; */ ; */, 1`],
    ['postgres', 'CREATE FUNCTION f() RETURNS int BEGIN ATOMIC SELECT 1; END'],
    ['postgres', 'CREATE RULE r AS ON INSERT TO a DO (SELECT 1; SELECT 2)'],
    ['mysql', "SELECT '\\';', `a;`, \";\" # ;\n, 1--1"],
    [
      'mysql',
      'CREATE PROCEDURE p() BEGIN IF 1 THEN BEGIN SELECT 1; END; END IF; CASE WHEN 1 THEN SELECT 2; END CASE; END',
    ],
    ['mysql', '/*!40101 SET @a = 1 */'],
  ])('%s keeps %s whole', (dialect, sql) => {
    expect(split(`-- first\n${sql};;\nSELECT 0`, dialect)).toEqual([sql, 'SELECT 0']);
  });

  test.each<[DialectName, string, string]>([
    ['sqlite', `SELECT 1;\nSELECT 'a`, 'a.sql:2: This quote or comment is never closed'],
    ['mysql', 'DELIMITER //', 'DELIMITER is not SQL'],
    ['postgres', 'BEGIN;', 'cannot begin or end a transaction'],
    ['postgres', '-- modelwright:migration {"format":2}', 'has format 2, and this release reads format 1'],
    ['postgres', '-- modelwright:migration {"format":1,"dialect":"mysql"}', 'is for mysql, not for postgres'],
    ['postgres', '-- modelwright:no-transactions', 'is unknown'],
    ['sqlite', '-- modelwright:no-transaction', 'every migration runs in a transaction'],
    ['sqlite', '-- modelwright:rebuild {"table":"a"}\nSELECT 1;', 'lacks its "-- modelwright:end"'],
    ['sqlite', 'SELECT 1\n-- modelwright:rebuild {"table":"a"}', 'lacks its semicolon'],
    ['sqlite', '-- modelwright:rebuild {table}', 'is not JSON'],
  ])('%s refuses %s', (dialect, text, message) => {
    expect(() => split(text, dialect)).toThrow(message);
  });
});
