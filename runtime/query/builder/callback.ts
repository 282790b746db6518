import type { Dialect } from '../../dialects/dialect.js';
import { ValidationError } from '../../errors.js';
import { labelOf } from './constants.js';
import type { Term } from './terms.js';

/** A condition that a callback built. */
export interface Built {
  readonly term: Term;
  used: boolean;
}

// Callbacks are synchronous, so these follow the call stack.
const built: Built[] = [];
let dialect: Dialect | undefined;

/** The dialect of the query whose callback is running. */
export function currentDialect(): Dialect {
  if (dialect !== undefined) return dialect;
  throw new ValidationError('A sql template can become part of a query only inside one of its callbacks.');
}

/** Notes a condition, which must end up in the result of the callback that is running. */
export function track(condition: Built): void {
  if (dialect !== undefined) built.push(condition);
}

/** Runs `build`, which calls a user's callback, and throws if that built a condition that it then dropped. */
export function inCallback<T>(queryDialect: Dialect, build: () => T): T {
  const outer = dialect;
  const start = built.length;
  dialect = queryDialect;
  try {
    const result = build();
    for (let index = start; index < built.length; index++) if (!built[index]!.used) throw dropped(built[index]!.term);
    return result;
  } finally {
    while (built.length > start) built.pop();
    dialect = outer;
  }
}

function dropped(condition: Term): ValidationError {
  let term = condition;
  while (term.kind !== 'attribute' && 'args' in term && term.args.length > 0) term = term.args[0]!;
  const subject = term.kind === 'attribute' ? `A condition on ${labelOf(term)}` : 'A condition';
  return new ValidationError(
    `${subject} was built in a query's callback and is missing from its result. JavaScript's &&, || and ?: ` +
      'cannot build SQL: write a.and(b), or(a, b) or a.ifElse(x, y).',
  );
}
