/** Says which databases this run covers, so that a skipped server is never mistaken for a tested one. */
export default function announceDatabases(): void {
  const only = process.env.TEST_ONLY;
  const notes = [
    only && `TEST_ONLY is set: database tests run on ${only} only.`,
    !process.env.TEST_POSTGRES_URL && 'TEST_POSTGRES_URL is not set: the PostgreSQL tests are skipped.',
    !process.env.TEST_MYSQL_URL && 'TEST_MYSQL_URL is not set: the MySQL and MariaDB tests are skipped.',
    !process.env.CHINOOK_DIR && 'CHINOOK_DIR is not set: the tests on the Chinook database are skipped.',
  ].filter(Boolean);
  console.log(notes.length > 0 ? notes.join('\n') : 'Database tests run on SQLite, PostgreSQL and MySQL or MariaDB.');
}
