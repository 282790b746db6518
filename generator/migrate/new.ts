import { dialectNamed } from '../../runtime/dialects/index.js';
import { MigrationError } from '../../runtime/errors.js';
import type { DialectName } from '../../runtime/metadata/definition.js';
import type { Schema } from '../../runtime/metadata/model.js';
import { checkDialect } from '../../runtime/migrations/status.js';
import { words } from '../../runtime/schema/ddl-base.js';
import { same } from '../../runtime/schema/structure.js';
import { UsageError } from '../diagnostics/errors.js';
import { addMigration, nextName, readFolder, renderSnapshot, writeSnapshot } from './folder.js';
import { planMigration, type State } from './plan.js';

export interface NewMigration {
  readonly name: string;
  readonly directory: string;
  readonly schema: Schema;
  /** Needed only for the first migration. */
  readonly dialect?: DialectName | undefined;
  readonly allowDataLoss?: boolean | undefined;
  /** Writes a file without statements, for SQL of the user's own. */
  readonly empty?: boolean | undefined;
}

export interface Written {
  /** Absent if there was nothing to do. */
  readonly path: string | undefined;
  readonly warnings: readonly string[];
}

const NOTHING: State = { tables: [], adopted: [] };

/** Writes the migration from the snapshot to the schemas, and the new snapshot. It needs no database. */
export async function newMigration(request: NewMigration): Promise<Written> {
  const { directory, schema } = request;
  const folder = await readFolder(directory);
  const { snapshot } = folder;
  const dialect = request.dialect ?? snapshot?.dialect;
  if (dialect === undefined) throw new UsageError('The first migration needs --dialect: sqlite, postgres or mysql.');
  if (snapshot !== undefined) checkDialect(snapshot, dialect, directory);
  const name = nextName(folder, request.name);
  if (request.empty) return { path: await addMigration(folder, name, dialect, [], snapshot ?? NOTHING), warnings: [] };

  const { steps, losses, warnings, state } = planMigration(snapshot ?? NOTHING, schema, dialectNamed(dialect));
  if (losses.length > 0 && !request.allowDataLoss) {
    const lines = [
      'This migration can lose data, so it was not written:',
      ...[...losses.map(({ step, remedy }) => words(step, remedy)), ...warnings].map((line) => `  - ${line}`),
    ];
    throw new MigrationError(
      [...lines, 'If that is what you mean, run the command again with --allow-data-loss.'].join('\n'),
    );
  }
  if (steps.length === 0) {
    // The names in the schemas may have changed, and a later `renamedFrom` will use the new ones.
    if (snapshot !== undefined && !same({ ...snapshot, ...state }, snapshot)) {
      await writeSnapshot(directory, renderSnapshot(dialect, snapshot.migration, state));
    }
    return { path: undefined, warnings };
  }
  const accepted = losses.map(({ step }) => step);
  const notes = losses.length === 0 ? [] : [{ comment: ['This migration can lose data.', ...accepted].join('\n') }];
  return {
    path: await addMigration(folder, name, dialect, [...notes, ...steps], state),
    warnings: [...accepted, ...warnings],
  };
}
