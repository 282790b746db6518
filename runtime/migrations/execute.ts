import type { Dialect } from '../dialects/dialect.js';
import type { Run } from '../drivers/driver.js';
import { messageOf } from '../drivers/failures.js';
import { MigrationError } from '../errors.js';
import type { Engine } from './engine.js';
import { checksumOf, type MigrationFile } from './files.js';
import type { History, Progress } from './history.js';
import type { Script, Statement } from './script.js';

/** The connection that migrations run on. */
export interface Workplace {
  readonly run: Run;
  readonly dialect: Dialect;
  readonly engine: Engine;
  readonly history: History;
  begin(): Promise<void>;
  commit(): Promise<void>;
  /** Does nothing outside a transaction, and never fails. */
  rollback(): Promise<void>;
}

const AS_WRITTEN = { raw: true, once: true };

function excerpt({ sql }: Statement): string {
  const text = sql.replace(/\s+/g, ' ');
  return text.length > 160 ? `${text.slice(0, 157)}...` : text;
}

function sentence(error: unknown): string {
  return messageOf(error).replace(/\.?$/, '.');
}

/** Runs a migration in a transaction, which it leaves open. */
export async function runAtomically(place: Workplace, file: MigrationFile, script: Script): Promise<void> {
  await place.begin();
  let current: Script['parts'][number] | undefined;
  try {
    const watch = await place.engine.watch?.(place.run, place.dialect);
    for (current of script.parts) {
      if (current.kind === 'statement') await place.run(current.sql, [], AS_WRITTEN);
      else await watch?.directive(current);
    }
    current = undefined;
    await watch?.finish();
  } catch (cause) {
    await place.rollback();
    const where = current === undefined ? file.path : `${file.path}:${current.line}`;
    const statement = current?.kind === 'statement' ? `\n  ${excerpt(current)}` : '';
    throw new MigrationError(
      `${where}: ${sentence(cause)}${statement}\n${file.name} was rolled back: none of it is applied.`,
      { cause },
    );
  }
}

function stoppedAt(
  file: MigrationFile,
  statements: readonly Statement[],
  done: number,
  cause: unknown,
): MigrationError {
  const list = (title: string, some: readonly Statement[]): string[] =>
    some.length === 0 ? [] : [title, ...some.map((statement) => `  line ${statement.line}: ${excerpt(statement)}`)];
  const failed = statements[done]!;
  const lines = [
    `${file.path}:${failed.line}: ${sentence(cause)}`,
    ...(done === 0
      ? ['No statement of this migration has run.']
      : list('These statements ran, and cannot be rolled back:', statements.slice(0, done))),
    ...list('This one failed:', [failed]),
    ...list('These did not run:', statements.slice(done + 1)),
    'Fix the data, or edit the file from the failed statement on, and run "modelwright migrate up" again: it goes on ' +
      'from that statement. If the database has its effect already, add --skip-failed.',
  ];
  return new MigrationError(lines.join('\n'), { cause });
}

/** Runs a migration that cannot be rolled back. It records each statement, and goes on from where `progress` stopped. */
export async function runStepwise(
  place: Workplace,
  file: MigrationFile,
  script: Script,
  progress: Progress | undefined,
  skipFailed: boolean,
): Promise<void> {
  const statements = script.parts.filter((part) => part.kind === 'statement');
  const after = (done: number): Progress => ({
    migration: file.name,
    done,
    checksum: checksumOf(JSON.stringify(statements.slice(0, done).map(({ sql }) => sql.replaceAll('\r\n', '\n')))),
  });
  if (progress !== undefined && progress.checksum !== after(progress.done).checksum) {
    throw new MigrationError(
      `The first ${progress.done} statements of ${file.path} have run, and were edited since. Restore them: only those after them may change.`,
    );
  }
  const start = Math.min((progress?.done ?? 0) + Number(skipFailed), statements.length);
  // What these set was lost with the connection that they ran on.
  for (const { sql } of statements.slice(0, progress?.done ?? 0))
    if (/^SET\b/i.test(sql)) await place.run(sql, [], AS_WRITTEN);
  await place.history.setProgress(after(start));
  for (let done = start; done < statements.length; done++) {
    const { sql } = statements[done]!;
    try {
      // A change to rows commits together with its record, so that no crash can make it run twice.
      if (/^(INSERT|UPDATE|DELETE|REPLACE|MERGE|WITH)\b/i.test(sql)) await place.begin();
      await place.run(sql, [], AS_WRITTEN);
      await place.history.setProgress(after(done + 1));
      await place.commit();
    } catch (cause) {
      await place.rollback();
      throw stoppedAt(file, statements, done, cause);
    }
  }
}
