import { setImmediate } from 'node:timers/promises';
import type { Members } from '../collections/members.js';
import { changesOf } from '../entities/inspect.js';
import { describeEntity } from '../entities/state.js';
import { SessionError } from '../errors.js';
import type { Unit } from '../session/unit.js';
import { recordWritten, takeChanges } from './bookkeeping.js';
import { followPassiveDeletes, isSettled, judgeDeletes, settle } from './cascade.js';
import { collectChanges, hasChanges } from './changes.js';
import { rereadDerived } from './derived.js';
import { Executor } from './execute.js';
import { highestPosition, prepareLists, renumberAll, unpreparedLists } from './lists.js';
import { planFlush } from './plan.js';
import { resolveReuse } from './reuse.js';
import { RowHooks } from './row-hooks.js';
import { deleteUnreferenced, discardUnreferenced } from './unreferenced.js';

/** Hooks may make changes of their own, which take another round. This many means that they never stop. */
const MAX_ROUNDS = 100;

function checkRound(unit: Unit, round: number): void {
  if (round < MAX_ROUNDS) return;
  const [entity] = [...unit.pending, ...unit.dirty];
  const example = entity && `, such as to ${Object.keys(changesOf(entity)).join(', ')} of ${describeEntity(entity)}`;
  throw new SessionError(`The flush does not end: hooks keep making changes${example ?? ''}.`);
}

/** Whether a flush would write anything, counting changes that were made in place and positions that are due. */
export function needsFlush(unit: Unit): boolean {
  unit.absorb();
  if (!unit.isTouched) return false;
  renumberAll(unit);
  return hasChanges(unit);
}

async function emit(unit: Unit, event: 'beforeFlush' | 'afterFlush'): Promise<void> {
  await unit.host.queue.nest(() => unit.events.emit(event, { session: unit.session }));
}

/** Brings memory to the state that the database is to have. It is false if that turns out to need no write. */
async function prepare(unit: Unit): Promise<boolean> {
  await settle(unit);
  if (unit.events.has('beforeFlush')) {
    renumberAll(unit);
    await emit(unit, 'beforeFlush');
    unit.absorb();
    await settle(unit);
  }
  judgeDeletes(unit);
  discardUnreferenced(unit);
  return needsFlush(unit);
}

async function write(unit: Unit): Promise<void> {
  const { host } = unit;
  await host.begin();
  const prepared = new Set<Members>();
  const borrowed: Members[] = [];
  const hooks = new RowHooks(unit);
  // Each step may wait for the database or a hook, and the program may make further edits meanwhile.
  for (let round = 0; ; round++) {
    checkRound(unit, round);
    await resolveReuse(unit);
    const lists = unpreparedLists(unit, prepared);
    for (const members of lists) prepared.add(members);
    for (const members of await prepareLists(unit, lists)) borrowed.push(members);
    await hooks.before();
    renumberAll(unit);
    if (isSettled(unit) && unpreparedLists(unit, prepared).length === 0 && hooks.areDone) break;
    await settle(unit);
  }
  judgeDeletes(unit);

  const changes = collectChanges(unit);
  const options = { deferrableKeys: host.dialect.hasDeferrableKeys, highestPosition: highestPosition(unit) };
  const plan = planFlush(changes.rows, options);
  for (const { model } of plan.batches) host.noteWrite(model.table);
  for (const { relationship } of changes.links) host.noteWrite(relationship.through.table);
  const deletes = plan.batches.filter(({ kind }) => kind === 'delete');
  for (const { model } of deletes) host.noteDelete(model);

  const giveBack = takeChanges(unit);
  try {
    await new Executor(host.dialect, host.run, plan).execute(changes);
  } catch (error) {
    giveBack();
    throw error;
  }
  recordWritten(unit, changes);
  // A list that nobody asked for would only go stale, and make a later push fail.
  for (const members of borrowed) if (members.edits === undefined) members.reset([], false);
  if (deletes.length > 0) followPassiveDeletes(unit, changes);
  await rereadDerived(unit, changes);
  await hooks.after();
}

/** Writes all of a session's changes. If it throws, the caller rolls back. */
export async function flush(unit: Unit): Promise<void> {
  for (let round = 0; needsFlush(unit); round++) {
    checkRound(unit, round);
    if (!(await prepare(unit))) break;
    await write(unit);
    if (!unit.unreferenced.isEmpty) await deleteUnreferenced(unit);
    if (unit.events.has('afterFlush')) await emit(unit, 'afterFlush');
    // Weak references are cleared only between tasks, and SQLite never makes the process wait for one.
    if (unit.weak) await setImmediate();
  }
  // What is left are edits that cancel out.
  if (unit.isTouched) takeChanges(unit);
  unit.unreferenced.clear();
}
