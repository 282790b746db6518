import type { Entity } from '../entities/entity.js';
import { modelOf } from '../entities/state.js';
import { groupBy } from '../grouping.js';
import type { QueryHost } from '../query/host.js';
import { parseHint } from './hint-tree.js';
import type { LoadTask } from './load.js';
import { loadHints } from './load.js';

/** Resolves once the code that is running, and every promise that is ready, has had its turn. */
async function endOfTick(): Promise<void> {
  await Promise.resolve();
  await new Promise((resolve) => process.nextTick(resolve));
}

/** Carries out `session.load`. Calls that are made in the same tick share their statements. */
export class Loader {
  readonly #host: QueryHost;
  readonly #batches = new Map<unknown, { readonly tasks: LoadTask[]; readonly done: Promise<void> }>();

  constructor(host: QueryHost) {
    this.#host = host;
  }

  /** A wrong hint fails its own call only. */
  async load(entities: readonly Entity[], hint: unknown): Promise<void> {
    const tasks = [...groupBy(entities, (entity) => modelOf(entity).root)].map(([root, group]) => ({
      entities: group,
      hint: parseHint(root, hint),
    }));
    const { lane } = this.#host;
    const batch = this.#batches.get(lane) ?? this.#open(lane);
    this.#batches.set(lane, batch);
    batch.tasks.push(...tasks);
    return batch.done;
  }

  #open(lane: unknown): { tasks: LoadTask[]; done: Promise<void> } {
    const host = this.#host;
    const tasks: LoadTask[] = [];
    // The batch closes before it queues, so a hook of the flush that it causes cannot join it and wait for itself.
    const done = endOfTick().then(() => {
      this.#batches.delete(lane);
      return host.call(() => loadHints({ host }, tasks));
    });
    return { tasks, done };
  }
}
