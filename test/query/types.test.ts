import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { STRICTEST, typeCheck } from '../support/type-check.js';

test('queries have exact result types, and mistakes in them do not compile', () => {
  const usage = fileURLToPath(new URL('usage.types.ts', import.meta.url));
  expect(typeCheck([usage], STRICTEST).errorsIn(usage)).toEqual([]);
});
